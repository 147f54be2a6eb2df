// Reads the lists that R/engine-calls.R makes. Whatever they hold, the result is safe to run:
// anything else throws. Views point into the R objects, which must outlive them.
#pragma once

#include <Rcpp/Lightest>
#include <string>

#include "data/model.h"
#include "predict/process_law.h"
#include "predict/serial_law.h"
#include "sampler/run.h"

namespace vcbart {

void require(bool condition, const char* what);
// Can a spatial process have this range, in units of its map?
inline bool is_range(double range) { return range >= 1e-12 && range <= 1e3; }

MatrixView matrix_from_r(SEXP matrix);
ByteView bytes_from_r(SEXP raw);
const Kernel& kernel_from_r(const std::string& name);
Modifier modifier_from_r(const Rcpp::List& list);
Model model_from_r(const Rcpp::List& list);
Control control_from_r(const Rcpp::List& list);
SerialRequest serial_from_r(const Rcpp::List& list, const Model& model);
std::vector<Point> points_from_r(SEXP matrix);
std::vector<double> spreads_from_r(SEXP values, std::size_t points);
ProcessRequest process_from_r(const Rcpp::List& list);
Start start_from_r(SEXP start);

}  // namespace vcbart
