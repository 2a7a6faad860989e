#include "broker/capabilities.h"

#include "base/memory.h"
#include "broker/library.h"

/* A property that is missing means yes. */
static bool offers(const mosquitto_property *connack, int property)
{
    uint8_t value = 1;
    mosquitto_property_read_byte(connack, property, &value, false);
    return value != 0;
}

void capabilities_narrow(struct capabilities *capabilities, const mosquitto_property *connack)
{
    uint16_t receive_maximum = UINT16_MAX;
    mosquitto_property_read_int16(connack, MQTT_PROP_RECEIVE_MAXIMUM, &receive_maximum, false);
    capabilities->unacked_limit = MAX(receive_maximum, 1);
    capabilities->packet_limit = UINT32_MAX;
    mosquitto_property_read_int32(connack, MQTT_PROP_MAXIMUM_PACKET_SIZE,
                                  &capabilities->packet_limit, false);
    capabilities->has_subscription_ids =
        capabilities->version5 && offers(connack, MQTT_PROP_SUBSCRIPTION_ID_AVAILABLE);
    if (!offers(connack, MQTT_PROP_RETAIN_AVAILABLE))
        capabilities->retain = false;
    if (!offers(connack, MQTT_PROP_MAXIMUM_QOS))
        capabilities->qos = 0;
}
