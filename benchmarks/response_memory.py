"""Working memory of `frequency_response` beyond its result, for UMi NLOS 28 GHz."""

import tracemalloc

import chanmodel as cm

CASES = {
    "1,024 to 4 elements, 256 subcarriers": (256, {"tx": cm.ura(32, 32), "rx": cm.ura(2, 2)}),
    "64 to 4 elements, 4,096 subcarriers": (4096, {"tx": cm.ura(8, 8), "rx": cm.ura(2, 2)}),
    "1,024 to 1, 4,096 subcarriers": (4096, {"tx": cm.ura(32, 32)}),
    "1,024 to 1, 256 subcarriers, squint": (256, {"tx": cm.ura(32, 32), "squint": True}),
}

if __name__ == "__main__":
    paths = cm.generate("UMi", 28e9, 32, condition="NLOS", seed=1)
    print("| Case | Result (MB) | Working memory (MB) |")
    for name, (subcarriers, options) in CASES.items():
        tracemalloc.start()
        size = cm.frequency_response(paths, 1e9, subcarriers, **options).nbytes
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"| {name} | {size / 1e6:,.0f} | {(peak - size) / 1e6:.0f} |")
