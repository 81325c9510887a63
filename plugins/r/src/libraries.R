# Prints `missing PACKAGE LIBRARY FOLDER` for each shared library that these packages, or those that they need, lack.
# R has put its own directories on the loader's path, so `ldd` sees what loading would.
installed <- installed.packages(noCache = TRUE)
installed <- installed[!duplicated(installed[, "Package"]), , drop = FALSE]
needs <- tools::package_dependencies(packages, db = installed, which = c("Depends", "Imports"), recursive = TRUE)
for (name in intersect(c(packages, unlist(needs)), rownames(installed)[!installed[, "Priority"] %in% "base"])) {
  folder <- file.path(installed[name, "LibPath"], name)
  for (object in list.files(file.path(folder, "libs"), "[.]so$", full.names = TRUE, recursive = TRUE)) {
    lines <- suppressWarnings(system2("ldd", shQuote(object), stdout = TRUE, stderr = FALSE))
    for (library in sub("^\\s*(\\S+).*", "\\1", grep("=> not found", lines, value = TRUE))) {
      writeLines(paste("missing", name, library, folder))
    }
  }
}
