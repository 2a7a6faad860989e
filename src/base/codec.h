/* Bytes as text (hex, base64), and checksums. Any thread. */
#pragma once

#include "base/buffer.h"

/* Appends the bytes in the form "AA 30 CC". */
void hex_encode(struct buffer *out, const uint8_t *bytes, size_t size);
/* Pairs of digits, with or without white space between the pairs. */
bool hex_decode(struct buffer *out, const char *text);
/* The digit's value, or -1 if it is not a hexadecimal digit. */
int hex_digit(char digit);

void base64_encode(struct buffer *out, const uint8_t *bytes, size_t size);
bool base64_decode(struct buffer *out, const char *text);

uint16_t crc16_modbus(const uint8_t *bytes, size_t size);
uint16_t crc16_xmodem(const uint8_t *bytes, size_t size);
/* FNV-1a: tells payloads apart, but is no defence against forgery. */
uint64_t fingerprint(const void *bytes, size_t size);
