\name{pyb3_command}
\alias{pyb3_command}
\alias{pyb3-package}
\alias{pyb3}
\title{Find the pyb3 Command}
\description{
Every function of this package writes its arguments to temporary files, calls the \command{pyb3}
command and reads back what that wrote. \code{pyb3_command} says which command is called.
}
\usage{
pyb3_command()
}
\details{
The option \code{pyb3.command} is used if it is set, and else the environment variable
\env{PYB3_COMMAND}. Without either, the command is looked for on the \env{PATH}, in the active
virtual or conda environment, in \file{.venv} of the working directory, and in \file{~/.local}.
}
\value{The path of the command. If there is none, an error that says how to install it.}
\section{Errors and warnings}{
All errors have the class \code{pyb3_error}, and also \code{pyb3_missing_error} (no command),
\code{pyb3_input_error} (bad input) or \code{pyb3_run_error} (the run failed). The command's
warnings become warnings of class \code{pyb3_warning}.
}
\seealso{
\code{\link{pyb3_estimate}}, \code{\link{pyb3_logquad}}, \code{\link{pyb3_jags}},
\code{\link{pyb3_compare}}
}
\examples{
tryCatch(pyb3_command(), pyb3_missing_error = conditionMessage)
}
