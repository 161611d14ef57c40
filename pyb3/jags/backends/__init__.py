"""The two ways to run JAGS: pyjags in this process, or the `jags` program in a child process."""
