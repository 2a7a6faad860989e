#include "protocol/core/standard_baud.h"

const struct choice standard_bauds[] = {
    {"1200", 0},  {"2400", 1},  {"4800", 2},   {"9600", 3}, {"19200", 4},
    {"38400", 5}, {"57600", 6}, {"115200", 7}, {0},
};

unsigned standard_baud_rate(int64_t code)
{
    return (unsigned)strtoul(standard_bauds[code].name, NULL, 10);
}
