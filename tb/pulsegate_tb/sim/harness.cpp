// Streams words through any core as fast as it takes them. ports.h, written for each core, maps words to ports.
#include <cstdint>
#include <cstring>
#include <vector>

#include "Vtop.h"
#include "verilated.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

#include "ports.h"

// `eval` takes locks for threads and messages that no core uses, and they cost a fifth of the time.
#if DIRECT_EVAL
void Vtop___024root___eval(Vtop___024root*);
#endif

namespace {

constexpr uint64_t HALF_PERIOD = 20000;  // In ps: waveforms show a 25 MHz clock.

struct Simulation {
    VerilatedContext context;
    Vtop* top;
    std::vector<int64_t> outputs[OUTPUT_STREAMS];
    int64_t cycles = 0;
    int64_t quiet = 0;  // Cycles since a word last moved.
#if VM_TRACE
    VerilatedVcdC waves;
#endif

    void settle(int clock) {
        top->clk = clock;
#if DIRECT_EVAL
        Vtop___024root___eval(top->rootp);
#else
        top->eval();
#endif
#if VM_TRACE
        if (waves.isOpen()) waves.dump((2 * cycles + clock) * HALF_PERIOD);
#endif
    }

    void tick() {
        settle(0);
        settle(1);
        ++cycles;
    }
};

}  // namespace

extern "C" {

Simulation* pg_open() {
    auto* sim = new Simulation;
    sim->context.threads(1);
    sim->context.traceEverOn(VM_TRACE);
    sim->top = new Vtop(&sim->context, "");
    sim->top->rst = 1;
    sim->top->eval();  // The first call sets initial values.
    sim->tick();
    sim->top->rst = 0;
    sim->tick();
    sim->cycles = 0;
    return sim;
}

void pg_close(Simulation* sim) {
    Verilated::threadContextp(&sim->context);
    sim->top->final();
#if VM_TRACE
    sim->waves.close();
#endif
    delete sim->top;
    delete sim;
}

// Offers `count` words, or with `drain` offers none. Stops when they are taken, when nothing has moved for
// `patience` cycles, or after `budget` cycles. Returns the number taken.
int64_t pg_run(Simulation* sim, const int64_t* words, int64_t count, int drain, int64_t patience, int64_t budget) {
    Vtop* top = sim->top;
    int64_t taken = 0;
    for (; budget && (drain || taken < count) && sim->quiet <= patience; --budget) {
        // The ports show what moves at the coming edge; the inputs set here are held from that edge on.
        const bool took = top->i_valid && top->i_ready;
        const bool gave = take_outputs(top, sim->outputs);
        if (took || !top->i_valid) {
            taken += took;
            top->i_valid = taken < count;
            if (top->i_valid) put_input(top, words + taken * INPUT_FIELDS);
        }
        sim->tick();
        sim->quiet = took || gave ? 0 : sim->quiet + 1;
    }
    return taken;
}

int64_t pg_cycles(Simulation* sim) { return sim->cycles; }
int64_t pg_quiet(Simulation* sim) { return sim->quiet; }
int64_t pg_waiting(Simulation* sim, int stream) { return sim->outputs[stream].size(); }

void pg_collect(Simulation* sim, int stream, int64_t* into) {
    auto& values = sim->outputs[stream];
    if (!values.empty()) std::memcpy(into, values.data(), values.size() * sizeof(int64_t));
    values.clear();
}

#if VM_TRACE
void pg_start_waves(Simulation* sim, const char* path) {
    if (sim->waves.isOpen()) return;
    sim->top->trace(&sim->waves, 99);
    sim->waves.open(path);
}

void pg_stop_waves(Simulation* sim) { sim->waves.close(); }
#endif
}
