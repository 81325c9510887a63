validate <- function(name, operators, versions) {
  if (!nzchar(system.file(package = name))) stop(name, " is not installed", call. = FALSE)
  found <- utils::packageVersion(name)
  for (i in seq_along(operators)) {
    if (!match.fun(operators[i])(found, versions[i])) {
      stop(name, " is at version ", found, ", and should be ", operators[i], " ", versions[i], call. = FALSE)
    }
  }
}
