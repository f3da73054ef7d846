"""Users' own simulations: marked functions and subclasses of `Model`.

In the calling process, `loading` finds one, `parameters` checks its parameters, and `fingerprint` takes its
identity. That gives a `sampler.ChildSampler`, which is plain data and travels with the tasks. A `session` has its
samples drawn in child processes (`processes`, `child`, `drawing`), whose `file_watch` notes the files that it reads.
"""
