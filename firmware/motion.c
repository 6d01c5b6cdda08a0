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
static struct watch home, limit;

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
    axis.state |= CONFIGURED;
}

void motion_energize(bool on) {
    axis.state = on ? axis.state | ENERGIZED : axis.state & ~ENERGIZED;
    hal_energize(on);
}

void motion_rename(int32_t count) {
    position = count;
    axis.state |= HOMED | TRUSTED;
}

void motion_start(const struct segment *track, int8_t direction, bool is_seek) {
    homeward = direction < 0;
    seeking = is_seek;
    home.holding = limit.holding = false;
    steps_counted = 0;
    axis.state = (axis.state & ~(seeking ? FOUND | TRUSTED : FOUND)) | MOVING;
    motion_energize(true);
    hal_set_direction(homeward == !!(axis.settings.wiring & INVERT_DIRECTION));
    if (axis.settings.setup_ticks > track->ticks) /* else the first interval is time enough */
        hal_wait_ticks(axis.settings.setup_ticks - track->ticks);
    hal_play(track, axis.settings.pulse_ticks);
}

static void end_move(void) {
    motion_position();
    axis.state &= ~MOVING;
    axis.done_due = true;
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
    uint8_t pressed = hal_contacts() ^ axis.settings.wiring;
    bool at_home = pressed & HOME_CONTACT, at_limit = pressed & LIMIT_CONTACT;
    motion_position();
    if (has_held(&home, homeward ? at_home : seeking && !at_home, elapsed_quanta))
        end_at_switch(&home, seeking ? FAULT_NONE : FAULT_HOME_SWITCH);
    else if (has_held(&limit, !homeward && at_limit, elapsed_quanta))
        end_at_switch(&limit, FAULT_LIMIT_SWITCH);
    else if (!hal_playing())
        end_move();
    return seeking || home.holding || limit.holding;
}
