#include "motion.h"

#include <string.h>

#include "hal.h"

/* A condition on a switch, which counts once it has held for the debounce time. */
struct watch {
    bool holding;
    uint16_t held_quanta;
    int32_t since; /* the count at which it began to hold */
};

struct axis axis;

static int32_t position;
static uint16_t steps_counted;
static bool homeward, seeking;
static bool leaving_limit; /* a move toward home began on the limit switch, and is still on it */
static struct watch home, limit;

static uint8_t pressed_contacts(void) { return hal_contacts() ^ axis.settings.wiring; }

int32_t motion_position(void) {
    if (axis.state & MOVING) {
        uint16_t fresh = hal_steps_made() - steps_counted;
        steps_counted += fresh;
        position = homeward ? (uint32_t)position - fresh : (uint32_t)position + fresh;
    }
    return position;
}

void motion_configure(const struct settings *settings) {
    if (memcmp(settings, &axis.settings, sizeof *settings) != 0)
        axis.state &= ~(HOMED | TRUSTED);
    axis.settings = *settings;
    axis.fault = FAULT_NONE;
    axis.state = (axis.state & ~(HOME_CLOSED | LIMIT_CLOSED)) | CONFIGURED;
    hal_swap_step_and_direction(settings->wiring & SWAP_STEP_AND_DIRECTION);
}

void motion_energize(bool on) {
    axis.state = on ? axis.state | ENERGIZED : axis.state & ~ENERGIZED;
    hal_energize(on);
}

void motion_rename(int32_t count) {
    position = count;
    axis.state |= HOMED | TRUSTED;
}

void motion_sense(void) {
    uint8_t pressed = pressed_contacts();
    axis.state &= ~(HOME_CLOSED | LIMIT_CLOSED);
    if (pressed & HOME_CONTACT)
        axis.state |= HOME_CLOSED;
    if (pressed & LIMIT_CONTACT)
        axis.state |= LIMIT_CLOSED;
}

void motion_start(const struct segment *track, int8_t direction, bool is_seek,
                  uint16_t trigger_spacing) {
    homeward = direction < 0;
    leaving_limit = homeward && (pressed_contacts() & LIMIT_CONTACT);
    seeking = is_seek;
    home.holding = limit.holding = false;
    steps_counted = 0;
    axis.state = (axis.state & ~(seeking ? FOUND | TRUSTED : FOUND)) | MOVING;
    motion_energize(true);
    hal_set_direction(homeward == !!(axis.settings.wiring & INVERT_DIRECTION));
    if (axis.settings.setup_ticks > track->ticks) /* else the first interval is time enough */
        hal_wait_ticks(axis.settings.setup_ticks - track->ticks);
    hal_play(track, axis.settings.pulse_ticks, trigger_spacing);
}

static void end_move(void) {
    motion_position();
    axis.state &= ~MOVING;
    axis.done_due = true;
    hal_end_triggers();
}

void motion_stop(void) {
    if (!(axis.state & MOVING))
        return;
    /* Only a rotor that was slow enough is sure to have stopped with its pulses. */
    if (hal_halt() < axis.settings.gentle_ticks)
        axis.state &= ~TRUSTED;
    end_move();
}

static bool has_held(struct watch *watch, bool holds, uint8_t elapsed_quanta) {
    if (holds && watch->holding)
        return (watch->held_quanta += elapsed_quanta) >= axis.settings.debounce;
    watch->holding = holds;
    if (holds) {
        watch->held_quanta = 0;
        watch->since = position;
    }
    return false;
}

static bool has_hit_limit(bool at_limit, uint8_t elapsed_quanta) {
    if (!leaving_limit)
        return has_held(&limit, at_limit, elapsed_quanta);
    if (has_held(&limit, !at_limit, elapsed_quanta))
        leaving_limit = limit.holding = false;
    return false;
}

static void end_at_switch(const struct watch *watch, enum fault fault) {
    hal_halt();
    axis.mark = watch->since;
    axis.fault = fault;
    axis.state = fault ? axis.state & ~TRUSTED : axis.state | FOUND;
    end_move();
}

bool motion_poll(uint8_t elapsed_quanta) {
    if (!(axis.state & MOVING))
        return false;
    uint8_t pressed = pressed_contacts();
    bool at_home = pressed & HOME_CONTACT, at_limit = pressed & LIMIT_CONTACT;
    motion_position();
    if (has_held(&home, homeward ? at_home : seeking && !at_home, elapsed_quanta))
        end_at_switch(&home, seeking ? FAULT_NONE : FAULT_HOME_SWITCH);
    else if (has_hit_limit(at_limit, elapsed_quanta))
        end_at_switch(&limit, FAULT_LIMIT_SWITCH);
    else if (!hal_playing())
        end_move();
    return seeking || home.holding || limit.holding;
}
