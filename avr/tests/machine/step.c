/* Runs instructions in simavr, each on given registers. `step DEVICE` reads requests from the file
 * `in` and the contents of flash from `flash`, and writes replies to `out`. */

#include <simavr/sim_avr.h>
#include <simavr/sim_core.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

enum {
    RAM_START = 0x200,
    STACK_LIMIT = 0x740,
    STACK = 0x780,
    RAM_END = 0x800,
    GENERAL_PORT = 0x3E
};
enum { CODE_BYTES = 256, MOST_CYCLES = 100000 };

enum mode {
    FRESH,
    /* The registers stay as the last instruction left them. */
    CONTINUED,
    /* The instruction is a call, and runs until it returns. */
    CALL
};

struct machine {
    uint8_t registers[32];
    uint8_t status;
};

struct request {
    uint8_t code[4];
    uint8_t mode;
    struct machine machine;
};

struct reply {
    struct machine machine;
    uint8_t cycles;
    /* Each of these is a checksum, of where control went and of all the memory. */
    uint8_t flow;
    uint8_t memory;
};

static void prepare(avr_t *avr, const struct request *request)
{
    if (request->mode != CONTINUED) {
        memcpy(avr->data, request->machine.registers, sizeof request->machine.registers);
        for (int bit = 0; bit < 8; bit++) {
            avr->sreg[bit] = request->machine.status >> bit & 1;
        }
    }
    for (int address = RAM_START; address < RAM_END; address++) {
        avr->data[address] = (uint8_t)(address * 7 + (address >> 8));
    }
    avr->data[GENERAL_PORT] = 0x5A;
    avr->data[R_SPL] = STACK & 0xFF;
    avr->data[R_SPH] = STACK >> 8;
    avr->pc = avr->flashend + 1 - CODE_BYTES;
    memcpy(avr->flash + avr->pc, request->code, sizeof request->code);
    avr->cycle = 0;
    avr->run_cycle_count = 0;
}

static struct reply step(avr_t *avr, enum mode mode)
{
    const uint32_t start = avr->pc;
    do {
        avr->pc = avr_run_one(avr);
    } while (mode == CALL && avr->pc != start + 4 && avr->cycle < MOST_CYCLES);
    if (mode == CALL) {
        /* What a function leaves below the stack pointer means nothing. */
        memset(avr->data + STACK_LIMIT, 0, STACK + 1 - STACK_LIMIT);
    }
    const uint32_t words = (avr->pc - start) / 2;
    struct reply reply = {.cycles = (uint8_t)avr->cycle, .memory = avr->data[GENERAL_PORT]};
    reply.flow = (uint8_t)(words + (words >> 8));
    memcpy(reply.machine.registers, avr->data, sizeof reply.machine.registers);
    for (int bit = 0; bit < 8; bit++) {
        reply.machine.status |= (uint8_t)((avr->sreg[bit] != 0) << bit);
    }
    for (int address = RAM_START; address < RAM_END; address++) {
        reply.memory = (uint8_t)(reply.memory * 3 + avr->data[address]);
    }
    return reply;
}

int main(int count, char **arguments)
{
    avr_t *const avr = count == 2 ? avr_make_mcu_by_name(arguments[1]) : NULL;
    FILE *const in = fopen("in", "rb");
    FILE *const out = fopen("out", "wb");
    FILE *const flash = fopen("flash", "rb");
    if (avr == NULL || in == NULL || out == NULL || flash == NULL || avr_init(avr) != 0) {
        return 1;
    }
    if (fread(avr->flash, 1, avr->flashend + 1 - CODE_BYTES, flash) == 0 || fgetc(flash) != EOF) {
        return 1;
    }
    for (struct request request; fread(&request, sizeof request, 1, in) == 1;) {
        prepare(avr, &request);
        const struct reply reply = step(avr, request.mode);
        fwrite(&reply, sizeof reply, 1, out);
    }
    return fclose(out) != 0;
}
