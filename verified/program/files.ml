(* Reading a file, and refusing one. *)

exception Refused of string

let refuse format = Printf.ksprintf (fun cause -> raise (Refused cause)) format

let at place read = try read () with Refused cause -> refuse "%s: %s" place cause

let contents path =
  if Sys.is_directory path then refuse "it is a folder";
  let channel = open_in_bin path and all = Buffer.create 65536 in
  (try while true do Buffer.add_channel all channel 65536 done with End_of_file -> close_in channel);
  Buffer.contents all
