#include "controller.h"

#include "commands.h"
#include "frame.h"
#include "hal.h"
#include "motion.h"

#define NAME "mastage controller (ATmega328P)"

static const struct PACKED {
    uint8_t kind, version;
    char name[sizeof NAME - 1];
} identity = {REPLY_IDENTITY, PROTOCOL_VERSION, NAME};

static struct frame_reader reader;
static uint16_t sequence;
static uint8_t verdict;
static int32_t patience_quanta; /* left until the heartbeat is missed */

static bool send_report(enum reply kind) {
    struct report report = {
        kind, sequence, verdict, axis.fault, axis.state, motion_position(), axis.mark,
    };
    return frame_send(&report, sizeof report);
}

static bool is_new(uint16_t number) {
    uint16_t ahead = number - sequence;
    return ahead > 0 && (ahead < 0x8000 || !(axis.state & CONFIGURED));
}

static void handle(const uint8_t *body, uint8_t size) {
    const struct header *header = (const void *)body;
    if (header->command == COMMAND_HELLO) {
        frame_send(&identity, sizeof identity);
    } else if (header->command != COMMAND_HEARTBEAT) {
        if (header->command != COMMAND_STATUS && is_new(header->sequence)) {
            verdict = commands_obey(header->command, body + sizeof *header, size - sizeof *header);
            sequence = header->sequence;
        }
        send_report(REPLY_ANSWER);
    }
    patience_quanta = (int32_t)axis.settings.heartbeat_ms * QUANTA_PER_MS;
}

static bool take_byte(void) {
    uint8_t byte;
    if (!hal_receive(&byte))
        return false;
    int8_t size = frame_read(&reader, byte);
    if (size >= (int8_t)sizeof(struct header))
        handle(reader.bytes, size);
    else if (size != FRAME_PENDING)
        send_report(REPLY_GARBLED);
    return true;
}

static void expect_heartbeat(uint8_t elapsed_quanta) {
    if (!(axis.state & ENERGIZED) || (patience_quanta -= elapsed_quanta) > 0)
        return;
    motion_stop();
    motion_energize(false);
    if (!axis.fault)
        axis.fault = FAULT_HEARTBEAT;
}

void controller_boot(bool hung) {
    axis.mark = hung;
    send_report(REPLY_BOOTED);
}

bool controller_poll(void) {
    uint8_t elapsed_quanta = hal_elapsed_quanta();
    bool watching = motion_poll(elapsed_quanta);
    expect_heartbeat(elapsed_quanta);
    if (axis.done_due)
        axis.done_due = !send_report(REPLY_DONE);
    return take_byte() || watching;
}
