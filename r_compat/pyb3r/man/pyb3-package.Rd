\name{pyb3-package}
\alias{pyb3-package}
\alias{pyb3}
\title{Child Mortality Estimation from R}
\description{
Each command of pyb3 is a function here: \command{pyb3 legacy check} is
\code{\link{pyb3_legacy_check}}. Its options are the arguments, with \code{_} for \code{-}. A table
may be a data frame or a path, and tables come back as data frames. Begin with
\code{\link{pyb3_install}} and \code{vignette("pyb3")}.
}
\section{Progress, warnings and errors}{
Progress and notes are messages of class \code{pyb3_message}, shown as they come;
\code{\link{suppressMessages}} hides them. Warnings have the class \code{pyb3_warning}, and come when
the command ends. All errors have the class \code{pyb3_error}, and also \code{pyb3_missing_error} (no
command), \code{pyb3_input_error} (bad input) or \code{pyb3_run_error} (the run failed).

Interrupting R stops the command. A call with the same \code{out} and \code{seed} goes on from its
checkpoints.
}
\seealso{\code{\link{pyb3_estimate}}, \code{\link{pyb3_draws}}, \code{\link{pyb3_direct}},
\code{\link{pyb3_jags}}}
