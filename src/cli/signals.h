/* The signals that end or reload the program, read from a descriptor instead of being handled.
 * Only the main thread. */
#pragma once

/* Blocks SIGTERM, SIGINT and SIGHUP, and returns a descriptor that reads them, which the caller
 * closes. Call it before any thread starts. */
int signals_open(void);
/* Waits for the next signal and returns its number, or 0 if it cannot be read. */
int signals_read(int fd);
/* After signals_open(): another descriptor, which is readable while a signal to stop is waiting. */
int signals_open_stop(void);
