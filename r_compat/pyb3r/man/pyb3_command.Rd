\name{pyb3_command}
\alias{pyb3_install}
\alias{pyb3_command}
\alias{pyb3_version}
\alias{pyb3_doctor}
\title{Install, Find and Examine the pyb3 Command}
\description{
\code{pyb3_install} makes a Python environment in \code{tools::R_user_dir("pyb3")} and installs pyb3
there; call it again to update. pyb3 is not on PyPI, so you must say where it is. pip downloads what
pyb3 depends on.

\code{pyb3_command} says which command the other functions call, and \code{pyb3_doctor} what works
on this machine. On Windows, JAGS 4 must be installed apart.
}
\usage{
pyb3_install(source, python = NULL, extras = "arviz")

pyb3_command()

pyb3_version()

pyb3_doctor()
}
\arguments{
  \item{source}{The folder of a checkout of pyb3, a wheel or source archive, or an \code{https://}
    or \code{git+https://} address of one.}
  \item{python}{A Python, 3.11 or later, to make the environment anew with. By default, the
    environment is kept, or made with a Python on the \env{PATH}.}
  \item{extras}{Optional parts: \code{"arviz"} for plots of chains, \code{"dask"} for clusters, and
    \code{"r"} or \code{"r-old"} for rpy2. \code{NULL} installs none.}
}
\details{
The option \code{pyb3.command} is used if it is set, and else the environment variable
\env{PYB3_COMMAND}. Without either, the command is looked for in the environment of
\code{pyb3_install}, on the \env{PATH}, in the active virtual or conda environment, in \file{.venv}
of the working directory, and in \file{~/.local}.
}
\value{
\code{pyb3_install} and \code{pyb3_command} give the path of the command, and \code{pyb3_version}
its version. \code{pyb3_doctor} gives a data frame of \code{name}, \code{status}, \code{detail} and
\code{fix}.
}
\seealso{\code{\link{pyb3-package}}}
\examples{
tryCatch(pyb3_command(), pyb3_missing_error = conditionMessage)
\dontrun{
pyb3_install("~/Downloads/pyb3")
pyb3_doctor()
}
}
