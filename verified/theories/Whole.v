(** Whole prices suffice: round each price up. Every bidder keeps its purchase, and every rule still holds. *)
From Coq Require Import QArith Qround Lqa.
From Udbench Require Export Lists.
From Udbench Require Import Problem.
Local Open Scope Z_scope.

Definition rounded_up (p : pricing) i : option Z := option_map Qceiling (p i).

Lemma ceiling_keeps_a_difference (x y : Q) d : (x + inject_Z d <= y)%Q -> Qceiling x + d <= Qceiling y.
Proof.
  intros apart. pose proof (Qle_ceiling y).
  enough (Qceiling x <= Qceiling y - d) by lia. rewrite <- (Qceiling_Z (Qceiling y - d)). apply Qceiling_resp_le.
  unfold Z.sub. rewrite inject_Z_plus, inject_Z_opp. lra.
Qed.

Lemma ceiling_le x n : (x <= inject_Z n)%Q -> Qceiling x <= n.
Proof. rewrite <- (Qceiling_Z n) at 2. apply Qceiling_resp_le. Qed.

Lemma le_ceiling x n : (inject_Z n <= x)%Q -> n <= Qceiling x.
Proof. rewrite <- (Qceiling_Z n) at 2. apply Qceiling_resp_le. Qed.

Lemma ceiling_of_whole x n : (x == inject_Z n)%Q -> Qceiling x = n.
Proof. intros ->. apply Qceiling_Z. Qed.

(** * The rules, in whole ticks *)

Record fits (r : rule) (x : Z) : Prop := {
  above_floor : Z.of_N (floor r) <= x;
  below_ceiling most : ceiling r = Some most -> x <= Z.of_N most;
  on_a_step : step r <> 0%N -> exists k, x = ending r + k * Z.of_N (step r);
  on_a_point : points r <> [] -> In x (points r)
}.

Lemma rounded_up_fits r x : keeps_rule r (Some x) -> fits r (Qceiling x).
Proof.
  intros (low & high & steps & points). constructor.
  - now apply le_ceiling.
  - intros most ?%high. now apply ceiling_le.
  - intros [k ?]%steps. exists k. now apply ceiling_of_whole.
  - now intros (y & ? & ->%ceiling_of_whole)%points.
Qed.

(** * The choices, in whole ticks *)

Definition net_utility b (c : option (item * Z)) :=
  match c with None => 0 | Some (i, x) => value_in (valuations b) i - Z.of_N (outside b) - x end.

Definition whole_purchase (c : purchase) := option_map (fun '(i, x) => (i, Qceiling x)) c.

Record is_content (z : item -> option Z) b c : Prop := {
  pays_the_price i x : c = Some (i, x) -> z i = Some x;
  gains : 0 <= net_utility b c;
  envies_nothing i x : z i = Some x -> net_utility b (Some (i, x)) <= net_utility b c
}.

Lemma preference_survives b c d : (utility b d <= utility b c)%Q ->
  net_utility b (whole_purchase d) <= net_utility b (whole_purchase c).
Proof.
  destruct c as [[j x]|], d as [[k y]|]; cbn [utility whole_purchase option_map net_utility]; intros better; [| | |lia].
  - enough (Qceiling x + (value_in (valuations b) k - value_in (valuations b) j) <= Qceiling y) by lia.
    apply ceiling_keeps_a_difference. unfold Z.sub. rewrite inject_Z_plus, inject_Z_opp. lra.
  - enough (Qceiling x <= value_in (valuations b) j - Z.of_N (outside b)) by lia.
    apply ceiling_le. unfold Z.sub. rewrite inject_Z_plus, inject_Z_opp. lra.
  - enough (value_in (valuations b) k - Z.of_N (outside b) <= Qceiling y) by lia.
    apply le_ceiling. unfold Z.sub. rewrite inject_Z_plus, inject_Z_opp. lra.
Qed.

Lemma stays_content p b c : may_choose p b c -> is_content (rounded_up p) b (whole_purchase c).
Proof.
  intros [offered best]. unfold rounded_up. constructor.
  - destruct c as [[j y]|]; [|easy]. intros i x [= <- <-]. cbn in offered. now rewrite offered.
  - now apply (preference_survives b c None), best.
  - intros i x. destruct (p i) as [y|] eqn:?; [|easy]. intros [= <-].
    now apply (preference_survives b c (Some (i, y))), best.
Qed.

(** * The profit *)

Definition whole_margin m (c : option (item * Z)) := match c with None => 0 | Some (i, x) => x - Z.of_N (cost m i) end.

Lemma margin_rises m c : (margin m c <= inject_Z (whole_margin m (whole_purchase c)))%Q.
Proof.
  destruct c as [[i x]|]; cbn [margin whole_margin whole_purchase option_map]; [|apply Qle_refl].
  pose proof (Qle_ceiling x). unfold Z.sub. rewrite inject_Z_plus, inject_Z_opp. lra.
Qed.

Lemma whole_prices_suffice m p (most : bidder -> Z) choice : Forall2 (may_choose p) (bidders m) choice ->
  (forall b c, In b (bidders m) -> is_content (rounded_up p) b c -> whole_margin m c <= most b) ->
  (margins m choice <= inject_Z (sum (fun b => Z.of_N (size b) * most b)%Z (bidders m)))%Q.
Proof.
  unfold margins. induction 1 as [|b c others choice chosen _ IH]; intros at_most; [apply Qle_refl|].
  cbn [combine map fold_right sum]. rewrite inject_Z_plus, inject_Z_mult.
  apply Qplus_le_compat; [|apply IH; intros; apply at_most; cbn; auto].
  rewrite !(Qmult_comm (inject_Z (Z.of_N _))). apply Qmult_le_compat_r; [|rewrite <- (Zle_Qle 0); lia].
  eapply Qle_trans; [apply margin_rises|]. rewrite <- Zle_Qle. apply at_most; [now left|now apply stays_content].
Qed.
