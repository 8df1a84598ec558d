from _forward import forward

forward(globals(), "benchmarks")
