\name{pyb3_jags}
\alias{pyb3_jags}
\alias{pyb3_jags_extend}
\title{Run a JAGS Model}
\description{
\code{pyb3_jags} runs the chains of any JAGS model in parallel. \code{pyb3_jags_extend} finishes an
interrupted fit, adds draws, or goes on until the chains converge.
}
\usage{
pyb3_jags(model, data = NULL, monitors = NULL, inits = NULL, chains = NULL,
  adapt = 1000, burnin = 1000, draws = 1000, thin = 1, seed = NULL,
  modules = NULL, workers = NULL, scheduler = NULL, out = NULL,
  overwrite = FALSE, monitor_file = NULL, dry_run = FALSE, max_memory_gb = NULL)

pyb3_jags_extend(path, draws = 0, until_converged = FALSE, rhat = 1.01,
  ess = 400, max_minutes = NULL, max_memory_gb = NULL, workers = NULL,
  scheduler = NULL)
}
\arguments{
  \item{model}{A path, a connection, or the text of the model.}
  \item{data}{A named list, a data frame, or paths of dump, rds or RData files.}
  \item{monitors}{Nodes or slices, such as \code{c("mu", "theta[1:3]", "deviance")}.}
  \item{monitor_file}{A file with more of these, one on each line.}
  \item{inits}{A named list, a list with one of these for each chain, paths, or a function that
    returns a named list and may take the argument \code{chain}. The function runs in R.}
  \item{chains}{By default, one for each set of initial values, or else four.}
  \item{adapt, burnin}{Iterations that tune the samplers, and iterations discarded after those.}
  \item{draws, thin}{Draws to keep of each chain, or to add to it, and iterations for each draw.}
  \item{seed}{\argseed{} A chain's own \code{.RNG.seed} goes first.}
  \item{modules}{JAGS modules to load, such as \code{"glm"}.}
  \item{workers}{\argworkers}
  \item{scheduler}{\argscheduler}
  \item{out}{A netCDF file to keep the fit in. By default, a temporary one that lasts until R ends.}
  \item{overwrite}{\argoverwrite}
  \item{dry_run}{Whether only to compile, and say what memory the draws need.}
  \item{max_memory_gb}{Draws that need more are refused. By default, a quarter of the machine's
    memory.}
  \item{path}{A result of these functions, or its file, which is updated.}
  \item{until_converged, rhat, ess}{Whether to go on until no R-hat is above \code{rhat} and no
    effective sample size below \code{ess}.}
  \item{max_minutes}{The time budget. By default 60, with \code{until_converged}.}
}
\value{
An \code{\link[coda]{mcmc.list}}, with the attributes \code{seed} and \code{file}. There is a
warning if the chains have not converged, and a message if they all began at one point. A dry run
gives a list with its \code{report}.
}
\seealso{\code{\link{pyb3_jags_convert}}, \code{\link{pyb3_compare}}}
\examples{
\dontrun{
model <- "model { mu ~ dnorm(0, 1); for (i in 1:3) { y[i] ~ dnorm(mu, 1) } }"
fit <- pyb3_jags(model, list(y = c(1, NA, 2)), "mu")
summary(pyb3_jags_extend(fit, draws = 500))
}
}
