// SAM's model as North Sea cod configures it, with the priors of our translation. The states are
// the log numbers and log F themselves, as in SAM. The last year has a survey, and no catch.
data {
  int Y; int A; int N; int Q; int K; int S; int V;
  matrix[Y, A] M; matrix[Y, A] fecundity; matrix[Y, A] prop_f; matrix[Y, A] prop_m;
  vector[A] averaged;
  int F_group[A];
  int cell[N]; int q[N]; int group[N]; int scaled[N];  // q and scaled are 1 where there is none
  vector[N] is_catch; vector[N] timing; vector[N] observed;
  row_vector[A] usual_log_numbers;
  vector[Q] usual_log_q;
}
parameters {
  matrix[Y, A] numbers;
  vector[A] log_F[Y];
  vector[Q] log_q;
  vector[K] log_numbers_sd;
  vector[V] log_F_sd;
  vector[S] log_multiplier;
  real log_recruitment_sd;
  real log_process_sd;
  real<lower=-1, upper=1> rho;
}
transformed parameters {
  matrix[Y, A] log_N = numbers + rep_matrix(usual_log_numbers, Y);
  matrix[Y, A] F;
  for (t in 1:Y) F[t] = 0.3 * exp(log_F[t]');
}
model {
  matrix[Y, A] Z = F + M;
  matrix[Y - 1, A] alive = log_N[1:(Y - 1)] - Z[1:(Y - 1)];
  vector[N] z = to_vector(Z)[cell];
  matrix[A, A] R;
  for (i in 1:A) for (j in 1:A) R[i, j] = rho ^ abs(i - j);
  log_F[1] ~ normal(0, 3);
  log_F[2:Y] ~ multi_normal_cholesky(
    log_F[1:(Y - 1)], diag_pre_multiply(exp(log_F_sd[F_group]), cholesky_decompose(R)));
  numbers[1] ~ normal(0, 3);
  log_N[2:Y, 1] ~ normal(log_N[1:(Y - 1), 1], exp(log_recruitment_sd));
  to_vector(log_N[2:Y, 2:(A - 1)]) ~ normal(to_vector(alive[:, 1:(A - 2)]), exp(log_process_sd));
  log_N[2:Y, A] ~ normal(log(exp(alive[:, A - 1]) + exp(alive[:, A])), exp(log_process_sd));
  observed ~ normal(
    to_vector(log_N)[cell] - timing .* z + append_row(0, log_q + usual_log_q)[q]
      + is_catch .* log(to_vector(F)[cell] ./ z .* (-expm1(-z))) - append_row(0, log_multiplier)[scaled],
    exp(log_numbers_sd)[group]);
  log_numbers_sd ~ normal(log(0.4), 1);
  log_F_sd ~ normal(log(0.2), 1);
  log_process_sd ~ normal(log(0.15), 1);
  log_recruitment_sd ~ normal(log(0.6), 1);
  log_multiplier ~ normal(0, 0.5);
}
generated quantities {
  vector[Y - 1] ssb = ((exp(log_N - prop_f .* F - prop_m .* M) .* fecundity) * rep_vector(1, A))[1:(Y - 1)];
  vector[Y - 1] Fbar = (F * averaged)[1:(Y - 1)];
}
