"""Users' own simulations: marked functions and subclasses of `Model`.

In the calling process, `loading` finds one, `parameters` checks its parameters, and `fingerprint` takes its
identity. That gives a `sampler.ChildSampler`, which is plain data and travels with the tasks. Its samples are
drawn in child processes (`processes`, `child`, `drawing`), which keeps the GIL, crashes and module names apart.
"""
