/* Frames: a body and its CRC, delimited as in SLIP. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define MAX_BODY_BYTES 40
#define CRC_BYTES 2

enum { FRAME_PENDING = 0, FRAME_DAMAGED = -1 };

struct frame_reader {
    uint8_t bytes[MAX_BODY_BYTES + CRC_BYTES];
    uint8_t size;
    uint16_t crc;
    bool escaped, damaged;
};

/* Takes one byte. A positive result is the size of a sound body, which now stands in `bytes`. */
int8_t frame_read(struct frame_reader *reader, uint8_t byte);

/* Sends all of a frame, or none of it if there is no room. */
bool frame_send(const void *body, uint8_t size);
