/* A name server for the one name "far.test". It answers after RESOLVER_DELAY_S seconds, with the
 * addresses that RESOLVER_ANSWER lists. While the file RESOLVER_SILENCE exists, it does not answer
 * at all. */
#include <dlfcn.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char *setting(const char *name)
{
    const char *value = secure_getenv(name);
    return value ? value : "";
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's are reserved */
int getaddrinfo(const char *host, const char *port, const struct addrinfo *hints,
                struct addrinfo **list)
{
    __typeof__(getaddrinfo) *real = dlsym(RTLD_NEXT, "getaddrinfo");
    if (!host || strcmp(host, "far.test") != 0)
        return real(host, port, hints, list);
    dprintf(STDERR_FILENO, "far.test is looked up\n");
    for (long left = strtol(setting("RESOLVER_DELAY_S"), NULL, 10);
         left > 0 || access(setting("RESOLVER_SILENCE"), F_OK) == 0; left--)
        usleep(1000000);
    char answer[256];
    char *rest = answer;
    snprintf(answer, sizeof answer, "%s", setting("RESOLVER_ANSWER"));
    if (!*answer)
        return EAI_NONAME;
    while (rest && real(strsep(&rest, " "), port, hints, list) == 0)
        list = &(*list)->ai_next;
    return 0;
}
