#include "commands.h"

#include <string.h>

#include "hal.h"
#include "motion.h"

static struct segment track[MAX_SEGMENTS + 1];
static uint8_t loaded_segments;
static uint32_t loaded_steps;
static int8_t armed_direction;
static uint16_t trigger_spacing;

static void unload(void) {
    loaded_segments = 0;
    loaded_steps = 0;
    armed_direction = 0;
    trigger_spacing = 0;
}

static void append(const struct segment *segment) {
    loaded_steps += segment->count;
    track[loaded_segments] = *segment;
    track[loaded_segments++].count = (uint16_t)loaded_steps;
}

static enum verdict play(int8_t direction, bool seeking) {
    track[loaded_segments].ticks = END_OF_TRACK;
    motion_start(track, direction, seeking, trigger_spacing);
    unload();
    return ACCEPTED;
}

static uint32_t distance(int32_t from, int32_t to) {
    return from < to ? (uint32_t)to - (uint32_t)from : (uint32_t)from - (uint32_t)to;
}

/* Room for a pulse, and for a gap as long. */
static uint16_t fastest_ticks(const struct settings *settings) {
    uint16_t ticks = 2 * settings->pulse_ticks + JITTER_TICKS;
    return ticks > FASTEST_INTERVAL_TICKS ? ticks : FASTEST_INTERVAL_TICKS;
}

static enum verdict judge_interval(uint32_t ticks, uint32_t least_ticks) {
    return ticks < least_ticks ? TOO_FAST : ticks > SLOWEST_INTERVAL_TICKS ? TOO_SLOW : ACCEPTED;
}

/* Intervals change evenly, so the first and the last bound them all. */
static enum verdict judge_segment(const struct segment *segment) {
    if (segment->count == 0)
        return MALFORMED;
    int32_t fastest = fastest_ticks(&axis.settings);
    enum verdict verdict = judge_interval(segment->ticks, fastest);
    if (verdict != ACCEPTED)
        return verdict;
    uint16_t gaps = segment->count - 1;
    uint32_t fractions = (uint32_t)(uint16_t)segment->add * gaps + segment->fraction;
    int32_t change = (segment->add >> 16) * gaps + (int32_t)(fractions >> 16);
    if (change < fastest - (int32_t)segment->ticks)
        return TOO_FAST;
    return change > SLOWEST_INTERVAL_TICKS - (int32_t)segment->ticks ? TOO_SLOW : ACCEPTED;
}

static enum verdict configure(const uint8_t *payload, uint8_t size) {
    const struct settings *settings = (const void *)payload;
    if (size != sizeof *settings || settings->reach < 0 || settings->reach > MAX_COUNT ||
        settings->pulse_ticks > MAX_PULSE_TICKS || settings->setup_ticks > MAX_SETUP_TICKS ||
        settings->debounce > MAX_DEBOUNCE || settings->gentle_ticks < fastest_ticks(settings) ||
        settings->heartbeat_ms == 0)
        return MALFORMED;
    unload();
    motion_configure(settings);
    return ACCEPTED;
}

static enum verdict energize(const uint8_t *payload, uint8_t size) {
    if (size != 1 || payload[0] != 1)
        return MALFORMED;
    motion_energize(true);
    return ACCEPTED;
}

static enum verdict store(const uint8_t *payload, uint8_t size) {
    uint8_t count = size / sizeof(struct segment);
    if (size % sizeof(struct segment) != 1)
        return MALFORMED;
    if (payload[0] == 0)
        unload();
    if (payload[0] != loaded_segments || loaded_segments + count > MAX_SEGMENTS)
        return MALFORMED;
    armed_direction = 0;
    for (const struct segment *segment = (const void *)(payload + 1); count--; segment++) {
        enum verdict verdict = judge_segment(segment);
        if (verdict != ACCEPTED)
            return verdict;
        append(segment);
    }
    return ACCEPTED;
}

static enum verdict store_or_drop_all(const uint8_t *payload, uint8_t size) {
    enum verdict verdict = store(payload, size);
    if (verdict != ACCEPTED)
        unload();
    return verdict;
}

static enum verdict arm(const uint8_t *payload, uint8_t size) {
    int32_t target;
    armed_direction = 0;
    if (size != sizeof target)
        return MALFORMED;
    memcpy(&target, payload, sizeof target);
    if (!(axis.state & TRUSTED))
        return NOT_HOMED;
    if (target < 0 || target > axis.settings.reach)
        return OUT_OF_RANGE;
    if (loaded_steps != distance(motion_position(), target))
        return NOT_LOADED;
    armed_direction = target < motion_position() ? -1 : 1;
    return ACCEPTED;
}

static enum verdict start(uint8_t size) {
    if (size != 0)
        return MALFORMED;
    return armed_direction ? play(armed_direction, false) : NOT_LOADED;
}

static enum verdict seek(const uint8_t *payload, uint8_t size) {
    const struct seek *seek = (const void *)payload;
    if (size != sizeof *seek || seek->steps == 0 || distance(0, seek->steps) > MAX_COUNT)
        return MALFORMED;
    enum verdict verdict = judge_interval(seek->ticks, axis.settings.gentle_ticks);
    if (verdict != ACCEPTED)
        return verdict;
    unload();
    struct segment segment = {.ticks = seek->ticks};
    for (uint32_t left = distance(0, seek->steps); left; left -= segment.count) {
        segment.count = left < UINT16_MAX ? left : UINT16_MAX;
        append(&segment);
    }
    return play(seek->steps < 0 ? -1 : 1, true);
}

static enum verdict zero(const uint8_t *payload, uint8_t size) {
    int32_t count;
    if (size != sizeof count)
        return MALFORMED;
    memcpy(&count, payload, sizeof count);
    if (distance(count, motion_position()) > MAX_COUNT)
        return OUT_OF_RANGE;
    unload();
    motion_rename(motion_position() - count);
    return ACCEPTED;
}

static enum verdict sense(uint8_t size) {
    if (size != 0)
        return MALFORMED;
    motion_sense();
    return ACCEPTED;
}

static enum verdict trigger(const uint8_t *payload, uint8_t size) {
    uint16_t spacing;
    if (size != sizeof spacing)
        return MALFORMED;
    memcpy(&spacing, payload, sizeof spacing);
    if (spacing > MAX_TRIGGER_SPACING)
        return MALFORMED;
    if (!armed_direction)
        return NOT_LOADED;
    trigger_spacing = spacing;
    return ACCEPTED;
}

static enum verdict obey_when_ready(uint8_t command, const uint8_t *payload, uint8_t size) {
    switch (command) {
    case COMMAND_ENERGIZE: return energize(payload, size);
    case COMMAND_SEGMENTS: return store_or_drop_all(payload, size);
    case COMMAND_ARM: return arm(payload, size);
    case COMMAND_START: return start(size);
    case COMMAND_SEEK: return seek(payload, size);
    case COMMAND_ZERO: return zero(payload, size);
    case COMMAND_SENSE: return sense(size);
    case COMMAND_TRIGGER: return trigger(payload, size);
    default: return MALFORMED;
    }
}

enum verdict commands_obey(uint8_t command, const uint8_t *payload, uint8_t size) {
    bool release = command == COMMAND_ENERGIZE && size == 1 && payload[0] == 0;
    if (command == COMMAND_STOP || release) {
        motion_stop();
        if (release)
            motion_energize(false);
        return ACCEPTED;
    }
    if (axis.state & MOVING)
        return BUSY;
    if (command == COMMAND_CONFIGURE)
        return configure(payload, size);
    if (!(axis.state & CONFIGURED))
        return UNCONFIGURED;
    return axis.fault ? FAULTED : obey_when_ready(command, payload, size);
}
