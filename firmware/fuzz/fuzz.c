/* Usage: fuzz ROUNDS SEED. Two kinds of round take turns at random:
 *   - a move is armed, and spoiled starts, old frames and noise must leave it unmade;
 *   - sound frames carry wild commands, and whatever then moves must be within bounds. */
#include <string.h>

#include "../controller.h"
#include "../hal.h"
#include "../motion.h"
#include "fake_chip.h"

static const struct settings SETTINGS = {100000, 1000, 32, 80, 25, 60000, 0};

static uint16_t sequence;
static unsigned long wild_moves;

static unsigned below(unsigned limit) { return rand() % limit; }

/* A number of any size, with small and extreme ones well represented. */
static uint32_t wild(void) {
    uint32_t number = ((uint32_t)rand() << 16 ^ rand()) >> below(32);
    return below(8) ? number : ~number;
}

static struct wire framed(uint8_t command, uint16_t number, const void *payload, uint8_t size) {
    uint8_t body[MAX_BODY_BYTES] = {command, number, number >> 8};
    memcpy(body + sizeof(struct header), payload, size);
    chip.sent.size = 0;
    frame_send(body, sizeof(struct header) + size);
    return chip.sent;
}

static void deliver(const struct wire *wire) {
    chip.sent.size = 0;
    for (unsigned i = 0; i < wire->size; i++) {
        chip.received = wire->bytes[i];
        controller_poll();
    }
}

static struct wire send(uint8_t command, const void *payload, uint8_t size) {
    struct wire wire = framed(command, ++sequence, payload, size);
    deliver(&wire);
    REQUIRE(chip.sent.size > sizeof(struct report)); /* it still answers */
    return wire;
}

static void store(uint8_t index, struct segment segment) {
    struct PACKED {
        uint8_t index;
        struct segment segment;
    } payload = {index, segment};
    send(COMMAND_SEGMENTS, &payload, sizeof payload);
}

static void make_ready(void) {
    chip.contacts = 0;
    send(COMMAND_STOP, "", 0);
    send(COMMAND_CONFIGURE, &SETTINGS, sizeof SETTINGS);
    send(COMMAND_ZERO, &(int32_t){motion_position()}, sizeof(int32_t));
}

static void arm_a_move(void) {
    make_ready();
    store(0, (struct segment){.count = 10, .ticks = 500});
    send(COMMAND_ARM, &(int32_t){10}, sizeof(int32_t));
}

static void cut_out(struct wire *wire, unsigned at, unsigned size) {
    memmove(wire->bytes + at, wire->bytes + at + size, wire->size - at - size);
    wire->size -= size;
}

/* The delimiters are spared: a frame that has lost only those is still whole. */
static void spoil(struct wire *wire) {
    unsigned at = 1 + below(wire->size - 2);
    switch (below(4)) {
    case 0: wire->bytes[at] ^= 1 + below(255); break;
    case 1: cut_out(wire, at, 1); break;
    case 2: cut_out(wire, at, wire->size - 1 - at); break;
    default:
        wire->size = below(sizeof wire->bytes);
        for (unsigned i = 0; i < wire->size; i++)
            wire->bytes[i] = rand();
    }
}

static void hostile_round(void) {
    arm_a_move();
    struct wire old_start = send(COMMAND_START, "", 0);
    arm_a_move();
    unsigned long played = chip.tracks_played;
    struct wire start = framed(COMMAND_START, sequence + 1, "", 0);
    spoil(&start);
    deliver(&start);
    deliver(&old_start);
    REQUIRE(chip.tracks_played == played);
    start = send(COMMAND_START, "", 0);
    fake_chip_step(10);
    deliver(&start);
    REQUIRE(chip.tracks_played == played + 1 && motion_position() == 10);
}

static void wild_move(void) {
    int32_t target = motion_position(), steps = 0;
    for (unsigned index = 0, count = below(20) ? below(3) : below(120); index < count; index++) {
        bool tame = count > 3;
        struct segment segment = {tame ? 1 : wild(), wild(), tame ? 500 : wild(), wild()};
        store(index, segment);
        steps += segment.count;
    }
    target += below(2) ? steps : -steps;
    send(COMMAND_ARM, &target, sizeof target);
    unsigned long played = chip.tracks_played;
    send(COMMAND_START, "", 0);
    if (chip.tracks_played != played) {
        REQUIRE(target >= 0 && target <= axis.settings.reach);
        REQUIRE(chip.steps_left == (uint32_t)steps);
        wild_moves++;
    }
}

static void wild_command(void) {
    static const uint8_t SIZES[] = {0, 1, 2, 4, 8, 13, 17, 25, 37};
    uint32_t payload[10];
    for (unsigned i = 0; i < 10; i++)
        payload[i] = wild();
    send(COMMAND_CONFIGURE + below(12), payload, below(4) ? SIZES[below(9)] : below(38));
}

static void wild_round(void) {
    make_ready();
    wild_move();
    for (unsigned commands = below(6); commands--;) {
        wild_command();
        chip.contacts = below(4) ? 0 : rand() & (HOME_CONTACT | LIMIT_CONTACT);
        fake_chip_step(wild() % 30000);
    }
}

int main(int count, char **arguments) {
    REQUIRE(count == 3);
    srand(atoi(arguments[2]));
    controller_boot(false);
    long rounds = atol(arguments[1]);
    for (long round = 0; round < rounds; round++)
        below(2) ? hostile_round() : wild_round();
    printf("%ld rounds passed; %lu wild moves were accepted and checked\n", rounds, wild_moves);
    return 0;
}
