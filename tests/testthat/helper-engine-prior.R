# The tree prior, written again in plain R as a truth for the sampler. A tree is a list of its
# nodes in preorder, as `probe_nodes()` gives them.

component_labels <- function(vertices, edges) {
  labels <- seq_along(vertices)
  for (k in seq_len(nrow(edges))) {
    ends <- labels[match(edges[k, ], vertices)]
    labels[labels == ends[2]] <- ends[1]
  }
  match(labels, unique(labels))
}

# By brute force. Each is a vector of rows of `edges`.
all_spanning_trees <- function(vertices, edges) {
  subsets <- combn(nrow(edges), length(vertices) - 1, simplify = FALSE)
  Filter(function(k) max(component_labels(vertices, edges[k, , drop = FALSE])) == 1, subsets)
}

# The ways to send whole groups right, with neither side empty.
group_splits <- function(open, groups) {
  sides <- as.matrix(expand.grid(rep(list(c(FALSE, TRUE)), max(groups))))
  sides <- sides[-c(1, nrow(sides)), , drop = FALSE]
  lapply(seq_len(nrow(sides)), function(k) list(right = open[sides[k, groups]], weight = 1))
}

network_splits <- function(modifier, open) {
  inside <- modifier$edges[, 1] %in% open & modifier$edges[, 2] %in% open
  edges <- modifier$edges[inside, , drop = FALSE]
  weights <- if (length(modifier$edge_weights)) modifier$edge_weights[inside] else inside[inside]
  components <- component_labels(open, edges)
  if (max(components) > 1) {
    return(group_splits(open, components))
  }
  splits <- list()
  for (tree in all_spanning_trees(open, edges)) {
    for (edge in tree) {
      halves <- component_labels(open, edges[setdiff(tree, edge), , drop = FALSE])
      weight <- prod(weights[tree]) * weights[edge] / sum(weights[tree])
      splits <- c(splits, lapply(1:2, function(k) list(right = open[halves == k], weight = weight)))
    }
  }
  splits
}

# The last level stands for missing values. It goes right alone, or joins either side.
network_gap_splits <- function(modifier, open) {
  gap <- modifier$levels - 1L
  alone <- list(list(right = gap, weight = 1 / 4))
  if (length(open) == 2) {
    return(alone)
  }
  splits <- network_splits(modifier, setdiff(open, gap))
  total <- sum(vapply(splits, function(split) as.double(split$weight), 0))
  c(alone, pair_up(splits, list(NULL, gap), function(split, extra) {
    list(right = c(split$right, extra), weight = 3 / 8 * split$weight / total)
  }))
}

gap_rules <- function(rules, open) {
  ways <- if (length(open)) c("L", "R") else "L"
  alone <- list(probability = 1 / 4, left = open, right = double(), value = Inf, levels = "R")
  c(list(alone), pair_up(rules, ways, function(rule, way) {
    replace(rule, c("probability", "levels"), list(rule$probability * 3 / 4 / length(ways), way))
  }))
}

# Every rule on a modifier with finitely many, as its node, its probability, and what it leaves
# open on either side.
list_rules <- function(modifier, open) {
  rule <- function(probability, left, right, value = 0, levels = "") {
    list(probability = probability, left = left, right = right, value = value, levels = levels)
  }
  if (modifier$kind == "ordered") {
    rules <- lapply(open, function(at) rule(1 / length(open), open[open < at], open[open > at], at))
    if (length(open) == 0) rules <- list(rule(1, open, open, Inf))
    return(if (isTRUE(modifier$gaps)) gap_rules(rules, open) else rules)
  }
  splits <- if (length(open) < 2) {
    list(list(right = integer(), weight = 1))
  } else if (modifier$kind == "network") {
    has_gap <- isTRUE(modifier$gaps) && (modifier$levels - 1) %in% open
    if (has_gap) network_gap_splits(modifier, open) else network_splits(modifier, open)
  } else {
    group_splits(open, seq_along(open))
  }
  bits <- vapply(splits, function(split) {
    paste(as.integer((seq_len(modifier$levels) - 1) %in% split$right), collapse = "")
  }, "")
  weights <- vapply(splits, function(split) as.double(split$weight), 0)
  lapply(which(!duplicated(bits)), function(k) {
    right <- splits[[k]]$right
    rule(sum(weights[bits == bits[k]]) / sum(weights), setdiff(open, right), right, 0, bits[k])
  })
}

known_rules <- new.env()
rules_at <- function(modifier, open) {
  key <- paste(c(unlist(modifier), "|", open), collapse = " ")
  if (is.null(known_rules[[key]])) known_rules[[key]] <- list_rules(modifier, open)
  known_rules[[key]]
}

has_uniform_cuts <- function(modifier) modifier$kind == "ordered" && !length(modifier$cuts)

all_open <- function(modifiers) {
  lapply(modifiers, function(modifier) {
    if (has_uniform_cuts(modifier)) {
      return(c(modifier$lower, modifier$upper))
    }
    if (modifier$kind == "ordered") modifier$cuts else seq_len(modifier$levels) - 1L
  })
}

leaf_node <- list(modifier = 0L, value = 0, levels = "")
join_nodes <- function(modifier, rule, left, right) {
  list(
    modifier = c(modifier, left$modifier, right$modifier),
    value = c(rule$value, left$value, right$value),
    levels = c(rule$levels, left$levels, right$levels)
  )
}

split_chance <- function(prior, depth) prior$base * (1 + depth)^-prior$power

draw_rule <- function(modifier, open) {
  if (has_uniform_cuts(modifier)) {
    at <- runif(1, open[1], open[2])
    return(list(value = at, levels = "", left = c(open[1], at), right = c(at, open[2])))
  }
  rules <- rules_at(modifier, open)
  rules[[sample.int(length(rules), 1, prob = vapply(rules, `[[`, 0, "probability"))]]
}

draw_tree <- function(model, theta, open = all_open(model$modifiers), depth = 0) {
  if (runif(1) > split_chance(model$prior, depth)) {
    return(leaf_node)
  }
  k <- sample.int(length(theta), 1, prob = theta)
  rule <- draw_rule(model$modifiers[[k]], open[[k]])
  below <- function(side) draw_tree(model, theta, replace(open, k, rule[side]), depth + 1)
  join_nodes(k, rule, below("left"), below("right"))
}

# theta over all modifiers, and u.
draw_theta <- function(model, allowed) {
  u <- rbeta(1, 0.5, 1)
  a <- u / (1 - u)
  logs <- log(rgamma(length(allowed), a + 1)) + log(runif(length(allowed))) / a
  theta <- double(length(model$modifiers))
  theta[allowed] <- if (model$prior$sparse) exp(logs - max(logs)) else 1
  list(theta = theta / sum(theta), u = u)
}

# theta under the inclusion prior, with the set of modifiers drawn as the model states it.
draw_included_theta <- function(model, allowed) {
  size <- length(allowed)
  included <- allowed[sample.int(size, sample.int(size, 1, prob = seq_len(size)^-2))]
  theta <- replace(double(length(model$modifiers)), included, rexp(length(included)))
  theta / sum(theta)
}

# Every tree with exactly this many leaves. `probability` leaves out the choice of modifiers.
list_trees <- function(model, leaves, open = all_open(model$modifiers), depth = 0) {
  chance <- split_chance(model$prior, depth)
  if (leaves == 1) {
    return(list(c(leaf_node, probability = 1 - chance)))
  }
  trees <- list()
  for (k in seq_along(open)) {
    for (rule in rules_at(model$modifiers[[k]], open[[k]])) {
      below <- function(n, side) list_trees(model, n, replace(open, k, rule[side]), depth + 1)
      for (n in seq_len(leaves - 1)) {
        trees <- c(trees, pair_up(below(n, "left"), below(leaves - n, "right"), function(a, b) {
          probability <- chance * rule$probability * a$probability * b$probability
          c(join_nodes(k, rule, a, b), probability = probability)
        }))
      }
    }
  }
  trees
}

pair_up <- function(as, bs, join) {
  unlist(lapply(as, function(a) lapply(bs, function(b) join(a, b))), recursive = FALSE)
}

stored_trees <- function(draws) {
  nodes <- probe_nodes(draws)
  lapply(split(seq_along(nodes$tree), nodes$tree), function(k) lapply(nodes, `[`, k))
}

# Those of soft cuts are exponential with mean 0.1, and either equal within a tree or independent.
expect_bandwidths <- function(trees, by_rule) {
  own <- Filter(length, lapply(trees, function(tree) tree$bandwidth[tree$bandwidth > 0]))
  expect_uniform(pexp(if (by_rule) unlist(own) else vapply(own, `[[`, 0, 1), 10), "bandwidths")
  shares <- vapply(own[lengths(own) > 1], function(both) both[[1]] / sum(both[1:2]), 0)
  if (by_rule) expect_uniform(shares, "their ratios") else testthat::expect_setequal(shares, 0.5)
}

# Rows x leaves, from left to right: the share of each row in each leaf.
leaf_shares <- function(tree, z, modifiers, bandwidths = tree$bandwidth %||% 0) {
  bandwidths <- rep_len(bandwidths, length(tree$modifier))
  waiting <- list(rep(1, nrow(z)))
  shares <- NULL
  for (node in seq_along(tree$modifier)) {
    k <- tree$modifier[node]
    reach <- waiting[[1]]
    waiting <- waiting[-1]
    if (k == 0) {
      shares <- cbind(shares, reach, deparse.level = 0)
      next
    }
    modifier <- modifiers[[k]]
    if (modifier$kind == "ordered") {
      inside <- pmin(pmax(z[, k], modifier$lower), modifier$upper)
      distance <- (inside - tree$value[node]) / (modifier$upper - modifier$lower)
      left <- if (bandwidths[node] > 0) 1 / (1 + exp(distance / bandwidths[node])) else distance < 0
      left[is.na(z[, k])] <- tree$levels[node] == "L"
    } else {
      left <- substring(tree$levels[node], z[, k] + 1, z[, k] + 1) == "0"
    }
    waiting <- c(list(reach * left, reach * (1 - left)), waiting)
  }
  shares
}

sum_of_trees <- function(trees, z, modifiers) {
  values <- lapply(trees, function(tree) {
    drop(leaf_shares(tree, z, modifiers) %*% tree$value[tree$modifier == 0])
  })
  Reduce(`+`, values, double(nrow(z)))
}

tree_keys <- function(nodes) {
  splits <- nodes$modifier > 0
  text <- rep(".", length(splits))
  text[splits] <- paste0(nodes$modifier[splits], ":", nodes$value[splits], nodes$levels[splits])
  vapply(split(text, if (is.null(nodes$tree)) 1 else nodes$tree), paste, "", collapse = " ")
}
