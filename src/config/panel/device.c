#include "config/panel/device.h"

#include "base/file.h"
#include "base/net.h"
#include "base/text.h"
#include "link/link.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <sys/stat.h>

/* Whether the text is one of the names followed by a number, such as "ttyUSB0". */
static bool is_numbered(const char *text, const char *names)
{
    char name[16];
    size_t size = strcspn(text, "0123456789");
    snprintf(name, sizeof name, "%.*s", (int)MIN(size, sizeof name), text);
    const char *number = text + size;
    text_trim(name);
    return *number && !number[strspn(number, "0123456789:")] && text_is_one_of(name, names);
}

static bool is_network_address(const char *text)
{
    struct endpoint endpoint;
    struct in_addr address;
    struct error ignored;
    return endpoint_parse(text, 0, &endpoint, &ignored) || inet_pton(AF_INET, text, &address) == 1;
}

static bool check_missing_file(const char *device, struct error *error)
{
    if (is_numbered(device, "com \\\\.\\com"))
        return FAIL(error, ERROR_BAD_VALUE,
                    "%.40s is a name from Windows; give a path such as /dev/ttyUSB0, or one from "
                    "/dev/serial/by-id/",
                    device);
    if (is_numbered(
            device,
            "ttyUSB ttyACM ttyAMA ttyS ttySC ttyO ttymxc ttyTHS ttyXRUSB ttyGS ttyLP serial "
            "rfcomm pts/") ||
        text_starts_with(device, "ttyCH34") || text_starts_with(device, "serial/by-"))
        return FAIL(error, ERROR_BAD_VALUE, "write /dev/%.100s, or ./%.100s for a link of your own",
                    device, device);
    if (text_starts_with(device, "dev/") || text_starts_with(device, "usb-") || *device == '~')
        return FAIL(error, ERROR_BAD_VALUE,
                    "start the path with /, as in /dev/ttyUSB0, or with ./ for a link of your own");
    if (isspace((unsigned char)*device) || isspace((unsigned char)device[strlen(device) - 1]))
        return FAIL(error, ERROR_BAD_VALUE, "remove the space around the path");
    if (strncasecmp(device, "tcp:", strlen("tcp:")) == 0 || text_starts_with(device, "tcp//"))
        return FAIL(error, ERROR_BAD_VALUE, "for a device server, write tcp://host:port");
    if (text_is_one_of(device, "sim simulator"))
        return FAIL(error, ERROR_BAD_VALUE, "for the simulator, write \"sim\"");
    if (is_network_address(device))
        return FAIL(error, ERROR_BAD_VALUE, "for a device server, write tcp://%.100s%s", device,
                    strchr(device, ':') ? "" : ":<port>");
    return true;
}

bool device_check(const char *device, const char *folder, struct error *error)
{
    struct endpoint endpoint;
    struct stat status;
    if (link_is_tcp(device))
        return endpoint_parse(device + strlen(LINK_TCP_SCHEME), 0, &endpoint, error);
    if (strstr(device, "://"))
        return FAIL(error, ERROR_BAD_VALUE, "give a path, tcp://host:port or sim");
    char *path = path_join(folder, device);
    bool exists = lstat(path, &status) == 0;
    free(path);
    return exists || check_missing_file(device, error);
}
