# While the coordinator is down, look-ups of its name must not leave the machine.
services:
  worker:
    dns: 127.0.0.1
  prometheus:
    dns: 127.0.0.1
