/* The messages, as docs/reference/protocol.md gives them. Numbers are little-endian, like the chip. */
#pragma once

#include <stdint.h>

#define PACKED __attribute__((packed))

#define PROTOCOL_VERSION 1
#define FASTEST_INTERVAL_TICKS 96
#define SLOWEST_INTERVAL_TICKS 0xFFFFFEL
#define JITTER_TICKS 24
#define MAX_PULSE_TICKS 320
#define MAX_SETUP_TICKS 16000
#define MAX_DEBOUNCE 12500
#define MAX_COUNT 6000000L
#define MAX_SEGMENTS 96
#define MAX_TRIGGER_SPACING 256

enum command {
    COMMAND_HELLO = 0x01,
    COMMAND_STATUS,
    COMMAND_HEARTBEAT,
    COMMAND_CONFIGURE = 0x10,
    COMMAND_STOP,
    COMMAND_ENERGIZE,
    COMMAND_SEGMENTS,
    COMMAND_ARM,
    COMMAND_START,
    COMMAND_SEEK,
    COMMAND_ZERO,
    COMMAND_SENSE,
    COMMAND_TRIGGER,
};

enum reply { REPLY_IDENTITY = 0x81, REPLY_ANSWER, REPLY_DONE, REPLY_GARBLED, REPLY_BOOTED };

enum verdict {
    ACCEPTED,
    MALFORMED,
    UNCONFIGURED,
    BUSY,
    FAULTED,
    NOT_HOMED,
    OUT_OF_RANGE,
    TOO_FAST,
    TOO_SLOW,
    NOT_LOADED,
};

enum fault { FAULT_NONE, FAULT_HOME_SWITCH, FAULT_LIMIT_SWITCH, FAULT_HEARTBEAT };

enum state {
    CONFIGURED = 1,
    ENERGIZED = 2,
    MOVING = 4,
    HOMED = 8,
    TRUSTED = 16,
    FOUND = 32,
    HOME_CLOSED = 64,
    LIMIT_CLOSED = 128,
};

enum wiring {
    INVERT_DIRECTION = 1,
    HOME_NORMALLY_CLOSED = 2,
    LIMIT_NORMALLY_CLOSED = 4,
    SWAP_STEP_AND_DIRECTION = 8,
};

struct PACKED header {
    uint8_t command;
    uint16_t sequence;
};

struct PACKED settings {
    int32_t reach;
    uint32_t gentle_ticks; /* steps this far apart can start and stop without a ramp */
    uint16_t pulse_ticks;
    uint16_t setup_ticks;
    uint16_t debounce; /* in quanta of 64 ticks */
    uint16_t heartbeat_ms;
    uint8_t wiring;
};

struct PACKED segment {
    uint16_t count;
    uint16_t fraction; /* of a tick, in the first interval */
    uint32_t ticks;
    int32_t add; /* to the interval after each step, in 1/65536 of a tick */
};

struct PACKED seek {
    int32_t steps; /* the most to make; negative toward home */
    uint32_t ticks;
};

struct PACKED report {
    uint8_t kind;
    uint16_t sequence;
    uint8_t verdict;
    uint8_t fault;
    uint8_t state;
    int32_t position;
    int32_t mark;
};
