// The main loop of a cocotb bench. It turns the clock itself, so that a cycle in which the bench sleeps
// costs two evaluations and no call into cocotb.

#include <algorithm>
#include <cstdint>

#include "Vtop.h"
#include "verilated.h"
#include "verilated_vpi.h"
#if VM_COVERAGE
#include "verilated_cov.h"
#endif

extern "C" void vlog_startup_routines_bootstrap();

static constexpr uint64_t NEVER = ~uint64_t{0};
static uint64_t now = 0, half_period = 0, next_edge = NEVER;

double sc_time_stamp() { return now; }

extern "C" void pulsegate_start_clock(uint64_t period) {
    half_period = period / 2;
    next_edge = now + half_period;
}

// Gives whether a change woke the bench.
static bool report_changes() {
    bool woke = false;
    while (VerilatedVpi::callValueCbs()) woke = true;
    return woke;
}

static void turn_clock(Vtop& top) {
    top.clk = !top.clk;
    next_edge += half_period;
}

// The bench hears of an edge before the core does, and what it then writes lands after the core has.
static void finish_time_step(Vtop& top) {
    do {
        do {
            top.eval_step();
            VerilatedVpi::clearEvalNeeded();
            VerilatedVpi::doInertialPuts();
            report_changes();
        } while (VerilatedVpi::evalNeeded());
        VerilatedVpi::callCbs(cbReadWriteSynch);
        VerilatedVpi::doInertialPuts();
        report_changes();
    } while (VerilatedVpi::evalNeeded());
    top.eval_end_step();
    VerilatedVpi::callCbs(cbReadOnlySynch);
}

// Gives false if `deadline` came before anything woke the bench.
static bool run_until_woken(Vtop& top, uint64_t deadline) {
    while (next_edge < deadline) {
        now = next_edge;
        turn_clock(top);
        if (report_changes()) return true;
        top.eval_step();
        if (report_changes()) return true;
    }
    return false;
}

int main(int argc, char** argv) {
    Verilated::commandArgs(argc, argv);
    Verilated::threadContextp()->threads(1);  // A forked copy would wait for ever to join any other.
    Verilated::randSeed(2008);               // So that a scramble can be repeated.
    Vtop top("");
    Verilated::fatalOnVpiError(false);
    vlog_startup_routines_bootstrap();
    VerilatedVpi::callCbs(cbStartOfSimulation);
    report_changes();

    while (!Verilated::gotFinish()) {
        finish_time_step(top);
        if (Verilated::gotFinish()) break;
        const uint64_t deadline = VerilatedVpi::cbNextDeadline();
        const uint64_t next = std::min(deadline, next_edge);
        if (next == NEVER) break;
        now = next;
        const bool woken = VerilatedVpi::callCbs(cbNextSimTime);
        if (!woken && run_until_woken(top, deadline)) continue;
        if (!woken) now = deadline;
        VerilatedVpi::callTimedCbs();
        VerilatedVpi::doInertialPuts();
        if (now == next_edge) turn_clock(top);
        report_changes();
    }

    top.final();
    VerilatedVpi::callCbs(cbEndOfSimulation);
#if VM_COVERAGE
    VerilatedCov::write();
#endif
}
