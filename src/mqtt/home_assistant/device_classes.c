#include "mqtt/home_assistant/device_classes.h"

#include "base/memory.h"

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
