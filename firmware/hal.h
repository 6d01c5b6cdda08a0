/* All that the logic asks of the chip. avr/ provides it for real, and fuzz/ for a PC. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "protocol.h"

#define QUANTA_PER_MS 250

/* The quanta of 64 ticks since the last call, which must be under a millisecond ago. */
uint8_t hal_elapsed_quanta(void);

bool hal_receive(uint8_t *byte);
uint8_t hal_send_room(void);
void hal_send(uint8_t byte);

void hal_energize(bool on);
void hal_wait_ticks(uint16_t ticks);

/* These two are only for a player at rest. */
void hal_swap_step_and_direction(bool swapped);
void hal_set_direction(bool high);

/* Which contacts conduct. The bits are those that mark a normally closed one in `enum wiring`. */
enum contact { HOME_CONTACT = HOME_NORMALLY_CLOSED, LIMIT_CONTACT = LIMIT_NORMALLY_CLOSED };
uint8_t hal_contacts(void);

/* The player makes a track's steps in the background. In a track, each segment's `count` is the
 * running total modulo 65536, and a segment whose `ticks` is END_OF_TRACK follows the last.
 * The trigger pin pulses after every `trigger_spacing` steps, or for 0 never. */
#define END_OF_TRACK UINT32_MAX
void hal_play(const struct segment *track, uint16_t pulse_ticks, uint16_t trigger_spacing);
bool hal_playing(void);
uint16_t hal_steps_made(void);
void hal_end_triggers(void);

/* Ends the steps at once. Returns the interval that was under way: a huge one if none was. */
uint32_t hal_halt(void);
