/* The axis: its count, its motor, its switches and its faults. */
#pragma once

#include <stdbool.h>

#include "protocol.h"

struct axis {
    struct settings settings;
    uint8_t state, fault;
    int32_t mark;  /* the count at which a switch last ended a move or a seek */
    bool done_due; /* a move has ended, and the host has yet to be told */
};

extern struct axis axis;

int32_t motion_position(void);
void motion_configure(const struct settings *settings);
void motion_energize(bool on);
void motion_rename(int32_t position);
void motion_sense(void);
void motion_start(const struct segment *track, int8_t direction, bool seeking,
                  uint16_t trigger_spacing);
void motion_stop(void);

/* Follows a move. Returns whether a switch needs watching too closely to sleep meanwhile. */
bool motion_poll(uint8_t elapsed_quanta);
