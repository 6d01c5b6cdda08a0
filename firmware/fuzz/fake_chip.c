#include "fake_chip.h"

#include "../hal.h"

struct fake_chip chip = {.received = -1};

static uint16_t steps_made;

uint8_t hal_elapsed_quanta(void) { return 10; }
uint8_t hal_send_room(void) { return sizeof chip.sent.bytes - chip.sent.size > 128 ? 128 : 0; }
void hal_send(uint8_t byte) { chip.sent.bytes[chip.sent.size++] = byte; }
void hal_energize(bool on) { chip.energized = on; }
void hal_swap_step_and_direction(bool on __attribute__((unused))) { REQUIRE(!chip.steps_left); }
void hal_set_direction(bool high __attribute__((unused))) { REQUIRE(!chip.steps_left); }
void hal_wait_ticks(uint16_t ticks) { REQUIRE(ticks <= MAX_SETUP_TICKS); }
uint8_t hal_contacts(void) { return chip.contacts; }
bool hal_playing(void) { return chip.steps_left > 0; }
uint16_t hal_steps_made(void) { return steps_made; }
void hal_end_triggers(void) { REQUIRE(!chip.steps_left); }

bool hal_receive(uint8_t *byte) {
    bool waiting = chip.received >= 0;
    *byte = chip.received;
    chip.received = -1;
    return waiting;
}

/* In 64 bits, where the firmware's own check has to get by with 32. */
static void require_playable(const struct segment *segment, uint16_t count, uint16_t pulse_ticks) {
    REQUIRE(count > 0);
    int64_t first = (int64_t)segment->ticks * 65536 + segment->fraction;
    int64_t ends[] = {first, first + (int64_t)segment->add * (count - 1)};
    for (int i = 0; i < 2; i++) {
        int64_t ticks = ends[i] / 65536;
        REQUIRE(ticks >= FASTEST_INTERVAL_TICKS && ticks > 2 * pulse_ticks);
        REQUIRE(ticks <= SLOWEST_INTERVAL_TICKS);
    }
}

void hal_play(const struct segment *track, uint16_t pulse_ticks, uint16_t trigger_spacing) {
    REQUIRE(chip.energized && !chip.steps_left && trigger_spacing <= MAX_TRIGGER_SPACING);
    for (; track->ticks != END_OF_TRACK; track++) {
        uint16_t count = track->count - chip.steps_left;
        require_playable(track, count, pulse_ticks);
        chip.steps_left += count;
    }
    steps_made = 0;
    chip.tracks_played++;
}

uint32_t hal_halt(void) {
    chip.steps_left = 0;
    return rand() % 4000;
}

void fake_chip_step(uint16_t most_steps) {
    uint16_t steps = chip.steps_left < most_steps ? chip.steps_left : most_steps;
    REQUIRE(chip.energized || !chip.steps_left);
    chip.steps_left -= steps;
    steps_made += steps;
}
