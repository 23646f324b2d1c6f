(** The statement is not empty. In the paper's market some prices earn 21, so 20 is no bound, and the checker proves 21.
    *)
From Coq Require Import QArith Lqa.
From Udbench Require Import Checker Problem.
Local Open Scope Z_scope.

Definition plain (rows : list (list (item * Z))) : market :=
  {| bidders := map (Build_bidder 1 0) rows; cost _ := 0%N; price_rules := None |}.

Definition figure_1 := plain [[(0, 4); (2, 3)]; [(0, 5); (1, 7)]; [(0, 6); (2, 2)]; [(1, 6); (2, 2)]].

Definition best_prices : pricing := fun i => match i with 0 | 1 => Some 6%Q | 2 => Some 3%Q | _ => None end.
Definition best_choice : list purchase := [Some (2, 3%Q); Some (1, 6%Q); Some (0, 6%Q); Some (1, 6%Q)].

Example the_bidders_may_choose_so : Forall2 (may_choose best_prices) (bidders figure_1) best_choice.
Proof. repeat constructor; (intros [[[|[|[]|]|] price]|]; [..|easy]; try discriminate; now intros [= <-]). Qed.

Example they_pay_21 : profit figure_1 best_choice = 21%Q.
Proof. reflexivity. Qed.

Example twenty_is_no_bound : ~ is_upper_bound figure_1 20.
Proof. intros bound. now apply (bound best_prices best_choice I the_bidders_may_choose_so). Qed.

Definition nothing_more := Free false [] [].

Example twenty_one_is_a_bound : is_upper_bound figure_1 21.
Proof.
  pose (leaf := Sum [] [] nothing_more).
  apply (check_is_right _ (Build_certificate 1 true [0; 1; 2] (Split 0 4 leaf (Split 1 6 leaf leaf)))). now vm_compute.
Qed.

(** The manual's proof by hand: one arc, from Ann to Bob. *)
Example ann_and_bob_pay_at_most_10 : is_upper_bound (plain [[(0, 10); (1, 9)]; [(0, 3); (1, 4)]]) 10.
Proof.
  apply (check_is_right _ (Build_certificate 1 true [0; 1] (Sum [Build_arc 0 1 0 10 1] [] nothing_more))).
  now vm_compute.
Qed.
