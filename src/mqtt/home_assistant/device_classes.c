#include "mqtt/home_assistant/device_classes.h"

#include "base/json.h"
#include "base/text.h"

#define UNITS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Units that several classes share, such as % and ppm, imply none. */
static const struct device_class {
    const char *name;
    const char *state_class; /* some classes cannot be a measurement */
    const char *const *units;
} classes[] = {
    {"temperature", "measurement", UNITS("°C", "°F", "K")},
    {"pressure", "measurement", UNITS("Pa", "hPa", "kPa", "bar", "mbar", "mmHg", "inHg", "psi")},
    {"voltage", "measurement", UNITS("V", "mV", "kV")},
    {"current", "measurement", UNITS("A", "mA")},
    {"power", "measurement", UNITS("W", "kW", "MW")},
    {"apparent_power", "measurement", UNITS("VA")},
    {"reactive_power", "measurement", UNITS("var")},
    {"energy", "total_increasing", UNITS("Wh", "kWh", "MWh")},
    {"frequency", "measurement", UNITS("Hz", "kHz", "MHz")},
    {"illuminance", "measurement", UNITS("lx")},
    {"irradiance", "measurement", UNITS("W/m²")},
    {"distance", "measurement", UNITS("mm", "cm", "m", "km")},
    {"speed", "measurement", UNITS("m/s", "km/h", "mph")},
    {"duration", "measurement", UNITS("ms", "s", "min", "h", "d")},
    {"weight", "measurement", UNITS("mg", "g", "kg", "lb")},
    {"volume", NULL, UNITS("mL", "L", "m³")},
    {"volume_flow_rate", "measurement", UNITS("L/min", "m³/h")},
    {"signal_strength", "measurement", UNITS("dBm")},
};

static const struct device_class *class_of(const char *unit)
{
    static const struct device_class humidity = {"humidity", "measurement", NULL};
    if (strcmp(unit, "%RH") == 0)
        return &humidity;
    for (size_t i = 0; i < COUNT_OF(classes); i++)
        for (const char *const *each = classes[i].units; *each; each++)
            if (strcmp(unit, *each) == 0)
                return &classes[i];
    return NULL;
}

static const char *respelled(const char *unit)
{
    static const char *const spellings[][2] = {
        {"℃", "°C"}, {"℉", "°F"}, {"m3", "m³"}, {"m3/h", "m³/h"}};
    for (size_t i = 0; i < COUNT_OF(spellings); i++)
        if (strcmp(unit, spellings[i][0]) == 0)
            return spellings[i][1];
    return unit;
}

void device_classes_add(json_t *sensor, const char *unit)
{
    if (!unit)
        return;
    unit = respelled(unit);
    const struct device_class *class = class_of(unit);
    json_object_update_new(sensor, json_pack("{ss ss* ss*}", "unit_of_measurement",
                                             strcmp(unit, "%RH") == 0 ? "%" : unit, "device_class",
                                             class ? class->name : NULL, "state_class",
                                             class ? class->state_class : "measurement"));
}

/* Numbers and sensors share these. */
#define NUMERIC_CLASSES                                                                            \
    "absolute_humidity apparent_power aqi area atmospheric_pressure battery "                      \
    "blood_glucose_concentration carbon_dioxide carbon_monoxide conductivity current data_rate "   \
    "data_size distance duration energy energy_distance energy_storage frequency gas humidity "    \
    "illuminance irradiance moisture monetary nitrogen_dioxide nitrogen_monoxide nitrous_oxide "   \
    "ozone ph pm1 pm10 pm25 pm4 power power_factor precipitation precipitation_intensity "         \
    "pressure reactive_energy reactive_power signal_strength sound_pressure speed "                \
    "sulphur_dioxide temperature temperature_delta volatile_organic_compounds "                    \
    "volatile_organic_compounds_parts voltage volume volume_flow_rate volume_storage water "       \
    "weight wind_direction wind_speed"

static const char *classes_of(const json_t *component, bool is_text)
{
    static const char *const by_platform[][2] = {
        {"switch", "outlet switch"},
        {"button", "identify restart update"},
        {"event", "button doorbell motion"},
        {"number", NUMERIC_CLASSES},
        {"sensor", NUMERIC_CLASSES},
        {"binary_sensor",
         "battery battery_charging carbon_monoxide cold connectivity door garage_door gas heat "
         "light lock moisture motion moving occupancy opening plug power presence problem running "
         "safety smoke sound tamper update vibration window"},
    };
    const char *platform = json_get_text(component, "platform");
    if (strcmp(platform, "sensor") == 0 && json_object_get(component, "options"))
        return "enum";
    if (strcmp(platform, "sensor") == 0 && is_text)
        return NUMERIC_CLASSES " date enum timestamp";
    for (size_t i = 0; i < COUNT_OF(by_platform); i++)
        if (strcmp(platform, by_platform[i][0]) == 0)
            return by_platform[i][1];
    return "";
}

bool device_classes_choose(json_t *component, const char *name, bool is_text)
{
    if (!text_is_one_of(name, classes_of(component, is_text)))
        return false;
    json_object_set_new(component, "device_class", json_string(name));
    return true;
}

void device_classes_choose_statistics(json_t *sensor, const char *state_class)
{
    const char *implied = json_get_text(sensor, "device_class");
    /* Home Assistant takes these only as totals. */
    if (implied && text_is_one_of(implied, "energy volume") &&
        !text_starts_with(state_class, "total"))
        json_object_del(sensor, "device_class");
    json_object_set_new(sensor, "state_class", json_string(state_class));
}
