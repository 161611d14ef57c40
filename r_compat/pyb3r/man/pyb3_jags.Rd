\name{pyb3_jags}
\alias{pyb3_jags}
\title{Run a JAGS Model}
\description{
Runs the chains of any JAGS model in parallel, on the copy of JAGS that comes with pyb3.
}
\usage{
pyb3_jags(model, data = NULL, monitors, inits = NULL, chains = NULL,
          adapt = 1000, burnin = 1000, draws = 1000, thin = 1, seed = NULL,
          modules = NULL, workers = NULL, scheduler = NULL, out = NULL,
          overwrite = FALSE)
}
\arguments{
  \item{model}{A path, a connection, or the text of the model.}
  \item{data}{A named list, a data frame, or the path of a dump, rds or RData file.}
  \item{monitors}{Nodes or slices, such as \code{c("mu", "theta[1:3]", "deviance")}.}
  \item{inits}{A named list, a list with one of these for each chain, a path, or a function that
    returns a named list and may take the argument \code{chain}. The function runs in R, so
    \code{\link{set.seed}} governs its random numbers.}
  \item{chains}{By default, one for each set of initial values, or else four.}
  \item{adapt, burnin}{Iterations that tune the samplers, and iterations discarded after those.}
  \item{draws, thin}{Draws to keep of each chain, and iterations for each draw kept.}
  \item{seed}{The seed of chains whose initial values have no \code{.RNG.seed}. By default it
    is drawn in R, so \code{\link{set.seed}} governs the call.}
  \item{modules}{JAGS modules to load, such as \code{"glm"}.}
  \item{workers}{The number of processes. By default, one for each core.}
  \item{scheduler}{The address of a Dask cluster to run on.}
  \item{out}{A netCDF file to keep the fit in. \command{pyb3 jags extend} goes on from it, also
    after an interrupt.}
  \item{overwrite}{Whether to replace \code{out}.}
}
\value{
An \code{\link[coda]{mcmc.list}}, for coda's \code{print}, \code{summary} and \code{plot}. Its
attribute \code{seed} repeats the call. There is a warning if the chains have not converged, and a
message if they all began at one point.
}
\seealso{\code{\link{pyb3_compare}}, \code{\link{pyb3_command}}}
\examples{
\dontrun{
model <- "model { mu ~ dnorm(0, 1); for (i in 1:3) { y[i] ~ dnorm(mu, 1) } }"
summary(pyb3_jags(model, list(y = c(1, NA, 2)), "mu"))
}
}
