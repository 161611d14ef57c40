# A nested list of settings as TOML. R cannot tell a value from a list of one, so the keys do.

list_keys <- c(
  "incomplete_vr_areas", "leave_out", "lower_bound", "outside_global_fit", "sahel", "take_in",
  "trend", "values", "years"
)
period_list_keys <- c("constant", "less_smoothing", "more_smoothing")
section_keys <- c(
  "ages_5_14", "areas", "incomplete_vr", "infant", "loess", "sampling", "supplied", "tables"
)

as_toml <- function(config, folder) {
  if (length(config[["tables"]])) {
    tables <- Filter(Negate(is.null), as.list(config[["tables"]]))
    config$tables <- Map(settings_table, tables, paste0("config_", names(tables)), folder)
  }
  toml_pairs(config, character())
}

# In a file of settings, a path would start from that file's folder.
settings_table <- function(value, name, folder) {
  path <- as_file(value, name, folder)
  if (grepl("^([/\\\\]|[A-Za-z]:[/\\\\])", path)) path else paste0(as_utf8(getwd()), "/", path)
}

toml_pairs <- function(section, keys) {
  section <- Filter(Negate(is.null), as.list(section))
  own <- names(section)
  if (length(section) && (is.null(own) || anyNA(own) || !all(nzchar(own)) || anyDuplicated(own))) {
    refuse_setting(keys, "needs a name for each entry, and each name once.")
  }
  values <- vapply(seq_along(section), function(i) toml_value(section[[i]], c(keys, own[i])), "")
  paste(toml_string(as.character(own)), "=", values, recycle0 = TRUE)
}

toml_value <- function(value, keys) {
  key <- keys[length(keys)]
  is_area <- length(keys) == 2 && keys[1] == "areas"
  if (!is_area && key %in% period_list_keys) {
    return(toml_array(vapply(as_periods(value), function(x) toml_array(toml_items(x, keys)), "")))
  }
  if (!is_area && key %in% list_keys) return(toml_array(toml_items(value, keys)))
  is_by_year <- key == "minimum_completeness" && any(grepl("^[0-9]", names(value)))
  is_section <- is_area || key %in% section_keys || is_by_year
  if (is.list(value) || (is_section && !is.null(names(value)))) {
    return(paste0("{", paste(toml_pairs(value, keys), collapse = ", "), "}"))
  }
  items <- toml_items(value, keys)
  if (length(items) == 1) items else toml_array(items)
}

# From one period, a list of them, or a matrix or data frame with a row for each.
as_periods <- function(value) {
  if (length(dim(value)) == 2) return(lapply(seq_len(nrow(value)), function(row) value[row, ]))
  if (length(value) && all(lengths(value) == 1)) list(value) else value
}

toml_items <- function(value, keys) {
  value <- unlist(value, use.names = FALSE)
  if (!length(value)) return(character())
  if (!is.atomic(value)) refuse_setting(keys, "must hold text, numbers, TRUE or FALSE.")
  if (anyNA(value) || any(is.infinite(value))) refuse_setting(keys, "must not be NA or infinite.")
  if (is.logical(value)) return(tolower(value))
  if (!is.numeric(value)) return(toml_string(as.character(value)))
  short <- sprintf("%.15g", value)
  ifelse(as.numeric(short) == value, short, sprintf("%.17g", value))
}

toml_array <- function(items) {
  paste0("[", paste(items, collapse = ", "), "]")
}

# All in ASCII, so that no locale can change it.
toml_string <- function(texts) {
  vapply(as_utf8(texts), function(text) {
    codes <- utf8ToInt(text)
    is_plain <- codes >= 32 & codes < 127 & !codes %in% utf8ToInt("\"\\")
    parts <- ifelse(is_plain, intToUtf8(codes, multiple = TRUE), sprintf("\\U%08X", codes))
    paste0("\"", paste(parts, collapse = ""), "\"")
  }, "", USE.NAMES = FALSE)
}

refuse_setting <- function(keys, cause) {
  refuse("`", paste(c("config", keys), collapse = "$"), "` ", cause)
}
