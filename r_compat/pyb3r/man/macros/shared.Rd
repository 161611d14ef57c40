% Arguments that several pages share. R needs each definition on one line.
\newcommand{\argseed}{One seed gives one result, whatever the number of workers. By default it is drawn in R, so \code{\link{set.seed}} governs the call.}
\newcommand{\argworkers}{The number of processes. By default, one for each core.}
\newcommand{\argscheduler}{The address of a Dask cluster to run on.}
\newcommand{\argfolder}{The folder for the results. By default, a temporary one that lasts until R ends.}
\newcommand{\argoverwrite}{Whether to replace an earlier result of pyb3. Other files are never replaced.}
\newcommand{\argareas}{Codes or names of areas. By default, all.}
\newcommand{\argtables}{Tables, each a data frame or a path. \code{\link{pyb3_template}} gives their columns.}
\newcommand{\argrun}{The estimates of a run as they were returned, or the run's folder.}
\newcommand{\argobservations}{A data frame, paths of files, or a list of these; in one of UN IGME's layouts, or with the columns that \code{\link{pyb3_template}} gives.}
\newcommand{\argconfig}{A nested list of \link[=pyb3-config]{settings}, or the path of a TOML file.}
\newcommand{\argengine}{What samples a global fit: \code{"native"}, or \code{"jags"}, which is the reference and far slower.}
