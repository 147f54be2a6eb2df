#include "data/layout.h"

#include <algorithm>
#include <numeric>

#include "data/grouping.h"

namespace vcbart {
namespace {

// Deeper lanes would lose precision in their float sums.
constexpr int kMaxBundleDepth = 1024;
// What the call for a span costs, in units.
constexpr std::size_t kSpanOverhead = 150;

constexpr std::size_t kStretchUnits = 1024;

// Where a subject's next unit goes.
struct Cursor {
  std::size_t next = 0;
  std::size_t stride = 0;
};

Grouping group_rows(const Model& model, const std::vector<int>& modifiers, bool soft) {
  Grouping groups(model.rows());
  for (const int index : modifiers) {
    const double* values = model.z.column(index);
    const Modifier& modifier = model.modifiers[index];
    if (soft) {
      groups.refine_by_value(values);
    } else {
      groups.refine([&](std::size_t row) { return modifier.code(values[row]); });
    }
  }
  return groups;
}

// Puts the subjects with several units into bundles and spans, after the solo section.
std::vector<Cursor> place_subjects(const std::vector<int>& sizes, Layout& layout) {
  std::vector<int> order;
  for (std::size_t subject = 0; subject < sizes.size(); ++subject) {
    if (sizes[subject] > 1) order.push_back(static_cast<int>(subject));
  }
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return sizes[a] > sizes[b]; });

  std::vector<Cursor> cursors(sizes.size());
  std::vector<int> unbundled;
  layout.units = layout.solo_end;
  for (std::size_t first = 0; first < order.size();) {
    const std::size_t lanes = std::min(kLanes, order.size() - first);
    const int depth = sizes[order[first]];
    std::size_t cost_as_spans = 0;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      cost_as_spans += sizes[order[first + lane]] + kSpanOverhead;
    }
    if (depth > kMaxBundleDepth || depth * kLanes > cost_as_spans) {
      unbundled.push_back(order[first++]);
      continue;
    }
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      layout.lane_subjects.push_back(lane < lanes ? order[first + lane] : -1);
      if (lane < lanes) cursors[order[first + lane]] = {layout.units + lane, kLanes};
    }
    layout.bundle_depths.push_back(depth);
    layout.units += depth * kLanes;
    first += lanes;
  }
  for (const int subject : unbundled) {
    cursors[subject] = {layout.units, 1};
    layout.spans.push_back(
        {subject, layout.units, layout.units + round_up(sizes[subject], kLanes)});
    layout.units = layout.spans.back().end;
  }
  return cursors;
}

void place_by_subject(const Grouping& groups, const Subjects& subjects, Layout& layout) {
  Grouping pairs = groups;
  pairs.refine([&](std::size_t row) { return subjects.of_row[row]; });
  std::vector<int> sizes(subjects.count());
  for (const int row : pairs.first_rows()) ++sizes[subjects.of_row[row]];

  std::vector<int> solo_of_group(groups.count(), -1);
  std::vector<int> unit_of_pair(pairs.count());
  int solo_units = 0;
  for (const int row : pairs.first_rows()) {
    if (sizes[subjects.of_row[row]] > 1) continue;
    int& unit = solo_of_group[groups.of_row()[row]];
    if (unit < 0) unit = solo_units++;
    unit_of_pair[pairs.of_row()[row]] = unit;
    layout.solos.push_back({subjects.of_row[row], unit});
  }
  layout.solo_end = round_up(solo_units, kLanes);

  std::vector<Cursor> cursors = place_subjects(sizes, layout);
  for (const int row : pairs.first_rows()) {
    Cursor& cursor = cursors[subjects.of_row[row]];
    if (cursor.stride == 0) continue;
    unit_of_pair[pairs.of_row()[row]] = static_cast<int>(cursor.next);
    cursor.next += cursor.stride;
  }
  for (const int pair : pairs.of_row()) layout.unit_of_row.push_back(unit_of_pair[pair]);
  layout.merged = pairs.count() - layout.solos.size() + solo_units < subjects.of_row.size();
}

void cut_into_stretches(Layout& layout) {
  std::size_t begin = 0;
  const auto add = [&](std::size_t count, std::size_t first_bundle, std::size_t bundles) {
    layout.stretches.push_back({begin, count, first_bundle, bundles});
    layout.longest_stretch = std::max(layout.longest_stretch, count);
    begin += count;
  };
  const auto add_up_to = [&](std::size_t end) {
    while (begin < end) add(std::min(kStretchUnits, end - begin), 0, 0);
  };
  const std::vector<int>& depths = layout.bundle_depths;
  if (!depths.empty()) add_up_to(layout.solo_end);
  for (std::size_t bundle = 0; bundle < depths.size();) {
    const std::size_t first = bundle;
    std::size_t count = 0;
    while (bundle < depths.size() && count < kStretchUnits) count += depths[bundle++] * kLanes;
    add(count, first, bundle - first);
  }
  add_up_to(layout.units);
}

UnitColumn encode(const Modifier& modifier, const double* values, const Layout& layout, bool soft,
                  Missing missing) {
  UnitColumn column;
  const std::size_t rows = layout.unit_of_row.size();
  if (soft && modifier.domain.ordered()) {
    column.positions.resize(layout.units);
    for (std::size_t row = 0; row < rows; ++row) {
      column.positions[layout.unit_of_row[row]] =
          std::isnan(values[row]) ? stand_in(missing) : modifier.domain.row_position(values[row]);
    }
  }
  column.planes = 1;
  for (int rest = modifier.max_code() / kDigitBase; rest > 0; rest /= kDigitBase) ++column.planes;
  column.digits.resize(column.planes * layout.units);
  if (!modifier.domain.ordered()) column.levels.resize(layout.units);
  for (std::size_t row = 0; row < rows; ++row) {
    const int unit = layout.unit_of_row[row];
    int code =
        std::isnan(values[row]) && missing == Missing::kLeft ? 0 : modifier.code(values[row]);
    if (!modifier.domain.ordered()) column.levels[unit] = code;
    for (int plane = 0; plane < column.planes; ++plane, code /= kDigitBase) {
      column.digits[plane * layout.units + unit] = last_digit(code);
    }
  }
  return column;
}

}  // namespace

Layout::Layout(const Model& model, const std::vector<int>& modifiers, bool soft, std::size_t nest)
    : columns_(2 * model.modifiers.size()) {
  const Grouping groups = group_rows(model, modifiers, soft);
  if (model.pooled().count() > 0) {
    place_by_subject(groups, model.pooled(nest), *this);
  } else {
    unit_of_row = groups.of_row();
    merged = groups.count() < model.rows();
    in_order = !merged;
    units = solo_end = round_up(groups.count(), kLanes);
  }
  units = round_up(units, kUnitBlock);
  cut_into_stretches(*this);
  for (const int index : modifiers) {
    const Modifier& modifier = model.modifiers[index];
    const std::size_t at = 2 * static_cast<std::size_t>(index);
    columns_[at] = encode(modifier, model.z.column(index), *this, soft, Missing::kLeft);
    if (!modifier.gaps || !modifier.domain.ordered()) continue;
    columns_[at + 1] = encode(modifier, model.z.column(index), *this, soft, Missing::kRight);
  }
}

}  // namespace vcbart
