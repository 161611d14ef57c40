\name{pyb3_direct}
\alias{pyb3_direct}
\alias{pyb3_indirect}
\title{Observations from Counts and Birth Histories}
\description{
\code{pyb3_direct} takes registration counts, household deaths or a full birth history.
\code{pyb3_indirect} takes a summary birth history, as censuses have.
}
\usage{
pyb3_direct(file, area = NULL, by = NULL, series = NULL, source = NULL,
  period_years = NULL, max_cv = NULL, separate_periods = FALSE, a0 = NULL,
  completeness = NULL, recall_months = NULL, growth = NULL, columns = NULL,
  weights = NULL, strata = NULL, survey_year = NULL, month_offset = NULL,
  years_back = NULL, rule = NULL, missing_mothers = NULL, ages_out = NULL,
  out = NULL, overwrite = FALSE)

pyb3_indirect(file, area = NULL, family = NULL, survey_year = NULL,
  source = NULL, by = NULL, series = NULL, method = NULL, conversion = "logit",
  mean_age = NULL, full_history = NULL, columns = NULL, weights = NULL,
  strata = NULL, month_offset = NULL, groups_out = NULL, out = NULL,
  overwrite = FALSE)
}
\arguments{
  \item{file}{The records: a data frame, which may come from the package haven, or a path.}
  \item{area, series}{The names to give the area and the series.}
  \item{by}{Columns whose groups become areas, beside the nation.}
  \item{source}{Such as \code{"VR"}, \code{"DHS"}, \code{"MICS"}, \code{"Census"} or
    \code{"Others"}.}
  \item{period_years}{Periods of this length, in place of pooled calendar years.}
  \item{max_cv}{Years are pooled above this coefficient of variation: by default 0.1, and 0.2 at
    ages 5-14.}
  \item{separate_periods}{Whether to pool each indicator and sex on its own.}
  \item{a0}{The years lived by infants who die.}
  \item{completeness}{The share of deaths that registration records.}
  \item{recall_months, growth}{For household deaths: the months asked about (12), and population
    growth in percent a year.}
  \item{columns}{A survey's variables, unless they are those of DHS or MICS: a vector named by
    role.}
  \item{weights, strata}{A survey's columns of weights and of strata, or \code{"none"}.}
  \item{survey_year}{A census's date, or the middle of fieldwork, such as 2008.46.}
  \item{month_offset}{Months to add to reach the Gregorian calendar.}
  \item{years_back}{The years that a birth history is to cover. By default, 25.}
  \item{rule}{\code{"exposure"}, or \code{"cohorts"} as in the reports of DHS and MICS.}
  \item{missing_mothers}{To correct for HIV: a table of factors, or a list of Spectrum's two
    tables.}
  \item{family}{The model life table: \code{"West"} by default, another of Coale and Demeny's, or
    one of the UN's.}
  \item{method}{\code{"age"}, or \code{"tsfb"} for time since first birth, the default where it is
    known.}
  \item{conversion}{To U5MR and IMR: by \code{"logit"} or \code{"levels"}.}
  \item{mean_age}{For the UN's families: mothers' mean age at birth. By default, 27.}
  \item{full_history}{Whether the survey also has a full history, which excludes this one.}
  \item{ages_out}{\code{TRUE} or a CSV file, for mortality at 22 ages as \code{\link{pyb3_logquad}}
    takes it.}
  \item{out, groups_out}{CSV files to keep the observations and the groups in.}
  \item{overwrite}{\argoverwrite}
}
\value{
A data frame of observations for \code{\link{pyb3_estimate}}. That of \code{pyb3_indirect} has the
attribute \code{groups}, with each group's counts, q(x) and date. With \code{ages_out}, that of
\code{pyb3_direct} has the attribute \code{ages}.
}
\seealso{\code{\link{pyb3_template}}}
\examples{
\dontrun{
survey <- pyb3_direct(haven::read_dta("births.dta"), area = "Ghana")
census <- pyb3_indirect(women, area = "Ghana", survey_year = 2021.5)
pyb3_estimate(list(survey, census))
}
}
