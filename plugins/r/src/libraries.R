# Adds `PACKAGE LIBRARY FOLDER` to the file `report` for each shared library that `packages`, or those they need, lack.
# Loading would name only the first. `ldd` names all, but also those that a package loads by itself.
can_load <- function(name) suppressWarnings(suppressMessages(requireNamespace(name, quietly = TRUE)))
installed <- installed.packages(noCache = TRUE)
installed <- installed[!duplicated(installed[, "Package"]), , drop = FALSE]
needs <- tools::package_dependencies(packages, db = installed, which = c("Depends", "Imports"), recursive = TRUE)
for (name in intersect(c(packages, unlist(needs)), rownames(installed)[!installed[, "Priority"] %in% "base"])) {
  folder <- file.path(installed[name, "LibPath"], name)
  for (object in list.files(file.path(folder, "libs"), "[.]so$", full.names = TRUE, recursive = TRUE)) {
    lines <- suppressWarnings(system2("ldd", shQuote(object), stdout = TRUE, stderr = FALSE))
    for (library in sub("^\\s*(\\S+).*", "\\1", grep("=> not found", lines, value = TRUE))) {
      if (!can_load(name)) write(paste(name, library, folder), report, append = TRUE)
    }
  }
}
