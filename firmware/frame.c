#include "frame.h"

#include "hal.h"

enum { END = 0xC0, ESCAPE = 0xDB, ESCAPED_END = 0xDC, ESCAPED_ESCAPE = 0xDD };

/* CRC-16/GENIBUS, and what it comes to over a body that is followed by its own. */
#define CRC_START 0xFFFF
#define CRC_RESIDUE 0x1D0F

static uint16_t crc_after(uint16_t crc, uint8_t byte) {
    uint8_t folded = (crc >> 8) ^ byte;
    folded ^= folded >> 4;
    uint16_t wide = folded;
    return (crc << 8) ^ (wide << 12) ^ (wide << 5) ^ wide;
}

static void keep(struct frame_reader *reader, uint8_t byte) {
    if (reader->size == sizeof reader->bytes) {
        reader->damaged = true;
        return;
    }
    reader->crc = crc_after(reader->size ? reader->crc : CRC_START, byte);
    reader->bytes[reader->size++] = byte;
}

static int8_t finish(struct frame_reader *reader) {
    uint8_t size = reader->size;
    bool damaged = reader->damaged || reader->escaped;
    reader->size = 0;
    reader->damaged = reader->escaped = false;
    if (!damaged && size == 0)
        return FRAME_PENDING;
    if (damaged || size <= CRC_BYTES || reader->crc != CRC_RESIDUE)
        return FRAME_DAMAGED;
    return size - CRC_BYTES;
}

int8_t frame_read(struct frame_reader *reader, uint8_t byte) {
    if (byte == END)
        return finish(reader);
    if (reader->escaped) {
        reader->escaped = false;
        reader->damaged |= byte != ESCAPED_END && byte != ESCAPED_ESCAPE;
        keep(reader, byte == ESCAPED_END ? END : ESCAPE);
    } else if (byte == ESCAPE) {
        reader->escaped = true;
    } else {
        keep(reader, byte);
    }
    return FRAME_PENDING;
}

static void send_escaped(uint8_t byte) {
    if (byte == END || byte == ESCAPE) {
        hal_send(ESCAPE);
        byte = byte == END ? ESCAPED_END : ESCAPED_ESCAPE;
    }
    hal_send(byte);
}

bool frame_send(const void *body, uint8_t size) {
    if (hal_send_room() < 2 * (size + CRC_BYTES + 1))
        return false;
    uint16_t crc = CRC_START;
    hal_send(END);
    for (const uint8_t *byte = body; size--; byte++) {
        crc = crc_after(crc, *byte);
        send_escaped(*byte);
    }
    send_escaped((uint8_t)~(crc >> 8));
    send_escaped((uint8_t)~crc);
    hal_send(END);
    return true;
}
