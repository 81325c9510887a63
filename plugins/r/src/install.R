# An install that was killed leaves its lock, which may also have kept remotes out.
unlink(list.files(.libPaths()[1], "^00LOCK-", full.names = TRUE), recursive = TRUE)
has_remotes <- function() nzchar(system.file(package = "remotes"))
listed <- available.packages(repos = repos, filters = "duplicates")
if (!has_remotes() && "remotes" %in% rownames(listed)) install.packages("remotes", repos = repos)

# R would replace another package manager's copy of a dependency that it finds too old.
hide_provided <- function(db) db[!tolower(db[, "Package"]) %in% provided, , drop = FALSE]
options(available_packages_filters = list(add = TRUE, hide_provided))

# Some repositories serve binaries to an R that says which it is. Those do not suit an R that conda has built.
agent <- getOption("HTTPUserAgent")
if (!grepl("conda", R.version$platform) && startsWith(agent, "R (")) {
  agent <- sprintf("R/%s R (%s)", getRversion(), paste(getRversion(), R.version$platform, R.version$arch, R.version$os))
}

wanted <- list()
want <- function(name, bounds, configure_args = "") {
  wanted[[name]] <<- list(name = name, bounds = bounds, configure_args = configure_args)
}

# Without remotes, only the current version can be had.
require_current <- function(name, bounds, ...) {
  allows <- function(bound) match.fun(bound[1])(package_version(listed[name, "Version"]), bound[2])
  if (name %in% rownames(listed) && !all(vapply(strsplit(as.character(bounds), " "), allows, TRUE))) {
    stop(
      "cannot install ", name, " ", paste(bounds, collapse = ", "), ": an older version takes remotes, which no ",
      "repository has. Add CRAN to `repos`, or use `underlay lock` and `install --locked`.", call. = FALSE
    )
  }
}

# R reports a failed download or build with a warning, and carries on.
install <- function(name, bounds, configure_args) {
  failures <- character()
  note <- function(condition) {
    text <- conditionMessage(condition)
    is_failure <- grepl("non-zero exit status|download|not available|unable to access|installation of", text)
    # R silences the warnings of the index files that it only probes for.
    if (is_failure && getOption("warn") >= 0) failures <<- c(failures, text)
  }
  options(HTTPUserAgent = if (nzchar(configure_args)) "underlay" else agent)
  settings <- setNames(configure_args, name)
  withCallingHandlers(
    if (has_remotes()) {
      remotes::install_version(name, version = bounds, repos = repos, upgrade = "never", configure.args = settings)
    } else {
      install.packages(name, repos = repos, configure.args = settings)
    },
    warning = note
  )
  if (length(failures) > 0) stop("cannot install ", name, ": ", paste(failures, collapse = "; "), call. = FALSE)
}

# Each comes after those that it needs, which would otherwise get their newest version whatever their pins say.
# So does one with no pin after one with, since an archived version may need what the index does not tell.
install_wanted <- function() {
  if (!has_remotes()) for (package in wanted) do.call(require_current, package)
  needs <- tools::package_dependencies(names(wanted), db = listed, recursive = TRUE)
  wanted_needs <- vapply(names(wanted), function(name) sum(needs[[name]] %in% names(wanted)), 0)
  has_no_pin <- vapply(wanted, function(package) is.null(package$bounds), TRUE)
  for (package in wanted[order(wanted_needs, has_no_pin)]) do.call(install, package)
}

