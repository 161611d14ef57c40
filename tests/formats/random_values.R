# Writes random nested values in every form of R's files, and beside each what R reads back from it.
arguments <- as.integer(commandArgs(TRUE))
set.seed(arguments[1])
pick <- function(...) ...elt(sample(...length(), 1))
some <- function(pool, n) pool[sample(length(pool), n, replace = TRUE)]

latin1 <- iconv("C\u00f4te", "UTF-8", "latin1")
unmarked <- "S\u00e3o"
Encoding(unmarked) <- "unknown"
texts <- c(NA, "NA", "", "a b", "\"q'?\\n\n\t\a\r", "\\101", "\u4e2d\U0001F600", latin1, unmarked)
doubles <- function(n) {
  pool <- c(rnorm(9) * 10^sample(-300:300, 9), round(rnorm(9), 2) * 10^sample(-6:16, 9))
  some(c(pool, NA, NaN, Inf, -Inf, 0, 1e5, 1e-4, 123456, 1 / 3), n)
}
integers <- function(n) some(c(NA, -2:2, 100000L, .Machine$integer.max, -.Machine$integer.max), n)

vector_of <- function(n) {
  from <- sample(-9:9, 1)
  span <- pick(-1, 1) * max(n - 1, 1)
  pick(
    doubles(n), integers(n), some(c(TRUE, FALSE, NA), n), some(texts, n),
    from:(from + span), (from + 3e9):(from + 3e9 + span), as.numeric(from:(from + span)),
    as.character(integers(n)), as.character(from:(from + span)),
    {
      saved <- options(scipen = pick(0, 0, -3, 4))
      on.exit(options(saved))
      as.character(doubles(n))
    },
    sort(doubles(n)), sort(integers(n)), .Internal(wrap_meta(some(texts, n), 0L, 0L)),
    .Internal(wrap_meta(from:(from + span), NA_integer_, 1L)),
    complex(real = doubles(n), imaginary = n), as.raw(some(0:255, n)), factor(some(texts, n))
  )
}

Slots <- setClass("Slots", representation(x = "numeric", f = "function", none = "NULL"))
Numbers <- setClass("Numbers", contains = "numeric", representation(unit = "character"))
Counter <- setRefClass("Counter", fields = list(n = "numeric"))
fit <- glm(y ~ x, poisson, data.frame(x = 1:4, y = c(2, 3, 6, 7)))
other <- function() pick(
  fit, stats::df, sum, `if`, function(x, ...) x, y ~ x | g, quote(a[, 1]), as.name("s"),
  compiler::cmpfun(function(a = 1) for (i in a) switch(i, x = function() a + a, stop("\u00e9"))),
  compiler::compile(quote(x + 1)), expression(a, 1), globalenv(), emptyenv(), baseenv(),
  asNamespace("stats"), as.environment("package:utils"), new("externalptr"), Counter$new(n = 1),
  (function(...) environment())(1, b = stop()), eval(parse(text = "function() 1", keep.source = TRUE)),
  reformulate(paste0("x", 1:1500)), Slots(x = 1, f = sd), Numbers(2, unit = "m"),
  local({
    self <- environment()
    delayedAssign("later", stop())
    makeActiveBinding("now", function() 1, self)
    self
  })
)

value_of <- function(depth) {
  n <- sample(0:6, 1)
  if (depth < 3 && runif(1) < 0.4) {
    items <- lapply(seq_len(n), function(i) value_of(depth + 1))
    named <- setNames(items, sprintf("%s%d", some(texts[-1], n), seq_len(n)))
    return(pick(items, named, as.pairlist(named), data.frame(a = vector_of(3)[1:3], b = 3:1)))
  }
  if (runif(1) < 0.15) return(pick(other(), other(), other(), NULL))
  x <- vector_of(n)
  pick(x, x, structure(x, note = other()), `names<-`(x, rev(seq_along(x))),
       `dim<-`(x, c(1, length(x), 1)), if (length(x) == 6) `dim<-`(x, 2:3) else x)
}

described <- function(x, depth = 0) {
  type <- typeof(x)
  is_data <- type %in% c("list", "pairlist") || is.atomic(x) || is.null(x)
  if (!is_data || depth > 8) return(list(type = if (is_data) "any" else "other"))
  kept <- attributes(x)[setdiff(names(attributes(x)), "row.names")]
  attributes(x) <- NULL
  cells <- switch(type,
    list = , pairlist = lapply(x, described, depth + 1), character = enc2utf8(x),
    complex = sprintf("%a", rbind(Re(x), Im(x))), sprintf("%a", as.numeric(x))
  )
  list(type = type, cells = I(cells), attributes = lapply(kept, described, depth + 1))
}

forms <- expand.grid(
  pack = c("file", "gzfile", "bzfile", "xzfile"), form = c("xdr", "native", "ascii", "hex"),
  version = 2:3, is_workspace = c(FALSE, TRUE), stringsAsFactors = FALSE
)
for (i in seq_len(nrow(forms))) with(forms[i, ], {
  values <- lapply(seq_len(arguments[2]), function(i) value_of(0))
  names(values) <- paste0("v", seq_along(values))
  path <- paste(i, pack, form, version, if (is_workspace) "RData" else "rds", sep = ".")
  ascii <- switch(form, ascii = TRUE, hex = NA, FALSE)
  file <- if (pack == "xzfile") xzfile(path, "wb", compression = 1) else get(pack)(path, "wb")
  if (is_workspace && form == "native") writeChar(sprintf("RDB%d\n", version), file, eos = NULL)
  if (form == "native") {
    serialize(if (is_workspace) as.pairlist(values) else values, file, xdr = FALSE, version = version)
  } else if (is_workspace) {
    save(list = names(values), envir = list2env(values), file = file, ascii = ascii, version = version)
  } else {
    saveRDS(values, file, ascii = ascii, version = version)
  }
  close(file)
  read <- if (is_workspace) mget(load(path, place <- new.env()), place) else readRDS(path)
  truth <- jsonlite::toJSON(described(read), auto_unbox = TRUE, na = "null")
  writeLines(truth, paste0(path, ".json"), useBytes = TRUE)
})
