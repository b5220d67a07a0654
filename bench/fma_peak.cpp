// One core's multiply-add rate, for test_throughput.py.
using Vector = float __attribute__((vector_size(VECTOR_BYTES)));

#if defined(__x86_64__)
#define KEEP(value) asm volatile("" : "+v"(value))
#else
#define KEEP(value) asm volatile("" : "+w"(value))
#endif

// Twelve independent sums per step hide the latency. `Loading` adds an aligned load from L1 for
// every two multiply-adds, about as many as the kernels need. A core of one's own absorbs those;
// one shared with another hardware thread does not.
template <bool Loading>
void run(long steps) {
  Vector sums[12] = {}, x = {}, y = {};
  KEEP(x);
  KEEP(y);
  static volatile Vector inputs[12];
  for (long step = 0; step < steps; ++step) {
#pragma GCC unroll 12
    for (int i = 0; i < 12; ++i) {
      Vector sum = sums[i];
      KEEP(x);
      sum += x * y;
      KEEP(sum);
      sums[i] = sum;
      if (Loading && i % 2) x = inputs[i];
    }
  }
}

extern "C" void bare(long steps) { run<false>(steps); }
extern "C" void loading(long steps) { run<true>(steps); }
