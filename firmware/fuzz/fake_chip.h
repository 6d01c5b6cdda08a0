/* The chip, as far as the logic can tell. It aborts if it is asked for a step it cannot make. */
#pragma once

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include "../frame.h"

#define REQUIRE(condition)                                                                     \
    do {                                                                                       \
        if (!(condition)) {                                                                    \
            fprintf(stderr, "%s:%d: not true: %s\n", __FILE__, __LINE__, #condition);          \
            abort();                                                                           \
        }                                                                                      \
    } while (0)

struct wire {
    uint8_t bytes[512];
    unsigned size;
};

extern struct fake_chip {
    struct wire sent;
    int received; /* the byte that waits to be read, or -1 */
    uint8_t contacts;
    bool energized;
    unsigned long tracks_played;
    uint32_t steps_left;
} chip;

void fake_chip_step(uint16_t most_steps);
