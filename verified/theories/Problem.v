(** The problem, and what it is to bound its profit. This file is all that one must read to know what is proved.

    Money is in ticks. [Z] is the integers, [N] those from 0, and [Q] the rationals. Any integer is an item: one that
    nobody values and that has no rule makes no difference. *)
From Coq Require Import ZArith QArith List.
Import ListNotations.

(** * A market *)

Notation item := Z (only parsing).

Record bidder := {
  size : N;                       (* how many customers it stands for *)
  outside : N;                    (* the utility that it gets by buying elsewhere *)
  valuations : list (item * Z)    (* an item that is not listed is worth 0 *)
}.

Record rule := {
  floor : N;
  ceiling : option N;
  step : N;                       (* 0 for none *)
  ending : Z;
  points : list Z;                (* empty for none *)
  may_withhold : bool
}.

Record order := { dearer : item; cheaper : item; apart : Z }.

Record market := {
  bidders : list bidder;
  cost : item -> N;
  price_rules : option ((item -> rule) * list order)
}.

Fixpoint value_in (listed : list (item * Z)) (i : item) : Z :=
  match listed with
  | [] => 0
  | (j, v) :: others => if (i =? j)%Z then v else value_in others i
  end.

(** * Prices *)

Local Open Scope Q_scope.
Local Coercion inject_Z : Z >-> Q.
Local Coercion Z.of_N : N >-> Z.

(** Each item has any rational price, or [None] if it is withheld. *)
Definition pricing := item -> option Q.

Definition keeps_rule (r : rule) (price : option Q) : Prop :=
  match price with
  | None => may_withhold r = true
  | Some x =>
      floor r <= x
      /\ (forall most, ceiling r = Some most -> x <= most)
      /\ (step r <> 0%N -> exists k : Z, x == (ending r + k * step r)%Z)
      /\ (points r <> [] -> exists y, In y (points r) /\ x == y)
  end.

(** A withheld item counts as infinitely dear. *)
Definition keeps_order (p : pricing) (o : order) : Prop :=
  match p (dearer o), p (cheaper o) with
  | None, _ => True
  | Some _, None => False
  | Some high, Some low => low + apart o <= high
  end.

Definition allowed (m : market) (p : pricing) : Prop :=
  match price_rules m with
  | None => True
  | Some (rule_of, orders) => (forall i, keeps_rule (rule_of i) (p i)) /\ Forall (keeps_order p) orders
  end.

(** * What bidders choose *)

(** An item with the price that is paid for it, or [None] for buying elsewhere. *)
Definition purchase := option (item * Q).

Definition on_offer (p : pricing) (c : purchase) : Prop :=
  match c with None => True | Some (i, price) => p i = Some price end.

Definition utility (b : bidder) (c : purchase) : Q :=
  match c with None => outside b | Some (i, price) => value_in (valuations b) i - price end.

(** Nothing on offer is better. Where several purchases are that good, the bidder may make any of them. *)
Definition may_choose (p : pricing) (b : bidder) (c : purchase) : Prop :=
  on_offer p c /\ forall other, on_offer p other -> utility b other <= utility b c.

(** * The profit *)

Definition margin (m : market) (c : purchase) : Q :=
  match c with None => 0 | Some (i, price) => price - cost m i end.

(** [choice] says what each bidder buys, by its place in the list. So equal bidders may break a tie differently. *)
Definition profit (m : market) (choice : list purchase) : Q :=
  fold_right Qplus 0 (map (fun '(b, c) => size b * margin m c) (combine (bidders m) choice)).

(** No allowed prices earn more than [bound], however ties are broken. *)
Definition is_upper_bound (m : market) (bound : Z) : Prop :=
  forall p choice, allowed m p -> Forall2 (may_choose p) (bidders m) choice -> profit m choice <= bound.
