\name{pyb3_template}
\alias{pyb3_template}
\title{Empty Tables to Fill In}
\description{
Gives the columns of each table that pyb3 reads, and what they mean.
}
\usage{
pyb3_template(tables = NULL, out = NULL, overwrite = FALSE)
}
\arguments{
  \item{tables}{Some of \code{"observations"}, \code{"births"}, \code{"population"},
    \code{"regions"}, \code{"crises"}, \code{"hiv"}, \code{"life_tables"}, \code{"estimates"},
    \code{"counts"} and \code{"summary_history"}. By default, all.}
  \item{out}{A folder to keep them in as CSV files.}
  \item{overwrite}{\argoverwrite}
}
\value{
A named list of data frames without rows. The \code{\link{comment}} of each explains its columns.
}
\seealso{\code{\link{pyb3_estimate}}}
\examples{
\dontrun{
writeLines(comment(pyb3_template("births")$births))
}
}
