# An install that was killed leaves its lock, which may also have kept remotes out.
unlink(list.files(.libPaths()[1], "^00LOCK-", full.names = TRUE), recursive = TRUE)
if (!nzchar(system.file(package = "remotes"))) install.packages("remotes", repos = repos)

# R reports a failed download or build with a warning, and carries on.
install <- function(name, version, configure_args = "") {
  failures <- character()
  note <- function(condition) {
    text <- conditionMessage(condition)
    is_failure <- grepl("non-zero exit status|download|not available|unable to access|installation of", text)
    # R silences the warnings of the index files that it only probes for.
    if (is_failure && getOption("warn") >= 0) failures <<- c(failures, text)
  }
  withCallingHandlers(
    remotes::install_version(
      name, version = version, repos = repos, upgrade = "never", configure.args = setNames(configure_args, name)
    ),
    warning = note
  )
  if (length(failures) > 0) stop("cannot install ", name, ": ", paste(failures, collapse = "; "), call. = FALSE)
}
